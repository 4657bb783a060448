"""Shares summed out by a random lattice, against a fine fixed grid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

import bayesmix as bm
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.likelihood.marginal import sum_out_shares
from bayesmix.model.problem import prepare
from bayesmix.samplers.base import Posterior
from tests.reference import simulate

X, Y, Z = simulate(1, (13, 21, 1100), shift=1.5)
MIXTURES = {
    "one value": Z[:1],
    "several blocks": Z,
    "tied": Z.round(1),
    "censored": bm.Sample(Z[::9].clip(0), censoring=-1 * (Z[::9] < 0)),
    "all of one group": X - 3,
    "huge counts": bm.Sample(Z[::20], counts=np.full(55, 10_000)),
}


@pytest.mark.parametrize(
    ("family", "prior"), [("normal", (1.0, 1.0)), ("gumbel", (0.5, 4.0)), ("normal", (0.05, 0.05))]
)
@pytest.mark.parametrize("name", MIXTURES)
def test_the_estimate_is_unbiased_and_precise(name, family, prior):
    problem = prepare(bm.ThreeSamples(X, Y, MIXTURES[name]), family, None)
    modes, n = Posterior(problem, None, prior).modes, 300
    steps, width = np.linspace(-8, 8, 801), np.linalg.norm(modes.root[0, 4])
    grid = np.tile(modes.theta[0], (len(steps), 1))
    grid[:, 4] += width * np.sinh(steps)
    heights = log_posteriors(problem.model, grid[None], prior)[0]
    exact = logsumexp(heights, b=width * np.cosh(steps) * (steps[1] - steps[0]))

    theta = np.tile(modes.theta[0], (n, 1))
    theta[:, 4] += 0.3
    uniforms = np.random.default_rng(0).random((2, 1, n))
    marginal, joint = sum_out_shares(problem.model, theta, prior, uniforms)
    ratios = np.exp(marginal - exact)
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / np.sqrt(n) + 1e-6
    assert ratios.std() < 0.1
    assert_allclose(joint, log_posteriors(problem.model, theta[None], prior)[0], rtol=1e-9)


def test_a_scale_out_of_bounds_has_no_mass():
    problem = prepare(bm.ThreeSamples(X, Y, Z[:30]), "normal", None)
    theta = np.array([[0, 0, -400, 0, 0], [1e200, -1e200, 0, 0, 0]], dtype=float)
    found = sum_out_shares(problem.model, theta, (1.0, 1.0), np.full((2, 1, 2), 0.5))
    assert (np.array(found) == -np.inf).all()
