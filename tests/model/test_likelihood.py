"""The compiled forms of the likelihood, against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import bayesmix as bm
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.problem import prepare
from bayesmix.samplers.base import Posterior
from tests.reference import SHAPES, log_likelihood, simulate

X, Y, Z = simulate(1, (13, 21, 1100), shift=1.5)
LIMITED = bm.Sample(Z.clip(-1, 2.5), censoring=(Z > 2.5).astype(int) - (Z < -1))
DATA = {
    "untied": bm.ThreeSamples(X, Y, Z),
    "tied": bm.ThreeSamples(X.round(1), Y.round(1), Z.round(2)),
    "rounded": bm.ThreeSamples(X.round(1), Y.round(1), Z.round(1), resolution=0.1),
    "censored": bm.ThreeSamples(X, Y, LIMITED),
    "two mixtures": bm.ThreeSamples(X, Y, {"a": Z[:9], "b": Z[9:50].round(1)}),
    "no mixture": bm.ThreeSamples(X, Y, []),
}


@pytest.mark.parametrize("family", ["normal", "logistic", "student_t", "gumbel"])
@pytest.mark.parametrize("name", DATA)
def test_batches_match_scipy(name, family):
    problem = prepare(DATA[name], family, None)
    thetas = np.random.default_rng(2).normal(0, 0.3, (300, 4 + problem.n_mixtures))
    thetas[:, 2:4] += 0.5
    found = log_posteriors(problem.model, thetas[None], (2.0, 3.0))[0] + problem.log_jacobian
    for theta, value in zip(thetas[::59], found[::59], strict=True):
        shares = expit(theta[4:])
        expected = log_likelihood(DATA[name], family, *problem.locations_and_scales(theta), shares)
        assert value == pytest.approx(expected + np.log(shares**2 * (1 - shares) ** 3).sum(), 1e-7)


@pytest.mark.parametrize("family", SHAPES)
@pytest.mark.parametrize("name", DATA)
def test_the_form_for_single_steps_matches_batches(name, family):
    fit = bm.fit(DATA[name], family=family, sampler="metropolis", draws=10, chains=1, rng=1)
    problem = fit.state.problem
    assert_allclose(
        fit.state.statistics["lp"],
        log_posteriors(problem.model, fit.state.theta, (1.0, 1.0)),
        1e-10,
    )
    best = bm.maximum_likelihood(DATA[name], family=family, proportion=0.4)
    shares = [0.4] * problem.n_mixtures
    expected = log_likelihood(DATA[name], family, best.location, best.scale, shares)
    assert best.log_likelihood == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("family", SHAPES)
def test_wild_parameters_never_give_nan(family):
    problem = prepare(DATA["tied"], family, None)
    thetas = np.random.default_rng(3).standard_cauchy((1, 2000, 5)) ** 5
    found = log_posteriors(problem.model, thetas, (0, 0))
    assert not np.isnan(found).any()
    assert found.max() < 0


@pytest.mark.parametrize("family", SHAPES)
@pytest.mark.parametrize("name", ["tied", "rounded", "censored", "two mixtures"])
def test_the_information_at_a_mode_is_the_curvature_there(name, family):
    problem = prepare(DATA[name], family, None)
    mode, root = Posterior(problem, None, (2.0, 2.0)).modes.main
    steps = 1e-4 * np.eye(len(mode))

    def at(a, b):
        thetas = mode + a * steps[:, None] + b * steps
        return log_posteriors(problem.model, thetas.reshape(1, -1, len(steps)), (2.0, 2.0))

    curvature = (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / 4e-8
    assert_allclose(np.linalg.inv(root @ root.T).ravel(), -curvature[0], rtol=1e-3, atol=0.05)
