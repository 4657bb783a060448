"""The numerical parts of the share, each against a generic method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import bayesmix as bm
from bayesmix.core.arrays import contrasts
from bayesmix.share.posterior.means import Means, Scored
from bayesmix.share.posterior.normals import fixed_normals
from bayesmix.share.posterior.simplex import Solution, project, solve
from bayesmix.share.score.logistic import Labels, Logistic


@pytest.mark.parametrize("n_groups", [2, 3, 7])
def test_solving_inverts_the_identity(n_groups):
    rng = np.random.default_rng(0)
    means = (
        np.moveaxis(rng.dirichlet(np.ones(n_groups), (5, n_groups)) + np.eye(n_groups), 0, -1) / 2
    )
    shares = rng.dirichlet(np.ones(n_groups), 10).T
    mixture = np.einsum("kpn,kn->pn", np.tile(means, 2), shares)
    assert_allclose(solve(means, mixture, np.eye(n_groups)).shares, shares, atol=1e-7)


@pytest.mark.parametrize("n_groups", [2, 4, 8])
def test_projection_matches_a_generic_optimiser(n_groups):
    rng, basis = np.random.default_rng(1), contrasts(n_groups)
    roots = rng.normal(size=(20, n_groups - 1, n_groups + 1))
    covariance = roots @ roots.mT
    shares = 1 / n_groups + basis @ rng.normal(0, 0.7, (n_groups - 1, 20))
    found = project(Solution(shares, np.moveaxis(covariance, 0, -1)))
    for start, own, answer in zip(shares.T, covariance, found.T, strict=True):
        # A heavy row of ones holds the sum at 1.
        design = np.vstack([np.linalg.solve(np.linalg.cholesky(own), basis.T), [1e5] * n_groups])
        assert_allclose(answer, optimize.nnls(design, design @ start)[0], atol=1e-6)


def regression(n_groups, keep=slice(None)):
    rng = np.random.default_rng(2)
    group = np.arange(120) % n_groups
    design = np.vstack([np.ones(120), rng.normal(group == np.arange(4)[:, None])])
    labels = Labels(design[:, keep], np.eye(n_groups)[:, group[keep]], np.ones(120)[keep])
    return Logistic.fit(labels, np.full(5, 2.0))


@pytest.mark.parametrize("n_groups", [2, 4])
def test_the_regression_finds_the_posterior_mode(n_groups):
    fit = regression(n_groups)
    design, members = fit.labels.design, fit.labels.members

    def loss(flat):  # each group's own coefficients have half the variance of a contrast
        logits = flat.reshape(n_groups, 5) @ design
        return flat @ flat / 4 - (members * special.log_softmax(logits, axis=0)).sum()

    best = optimize.minimize(loss, np.zeros(5 * n_groups)).x.reshape(n_groups, 5)
    assert_allclose(fit.probabilities, special.softmax(best @ design, axis=0), atol=5e-3)


@pytest.mark.parametrize(("n_groups", "unit_size"), [(2, 1), (4, 1), (3, 4)])
def test_optimism_is_close_to_refitting_without_each_unit(n_groups, unit_size):
    fit, units = regression(n_groups), np.arange(120) // unit_size
    design, rows = fit.labels.design, units < 24 // unit_size
    left = [regression(n_groups, units != u).logits(design[:, units == u]) for u in {*units[rows]}]
    exact = fit.logits(design[:, rows]) - np.hstack(left)
    error = fit.optimism(np.ones(120), units)[:, rows] - exact
    assert np.linalg.norm(error) < 0.15 * np.linalg.norm(exact)


def test_draws_of_a_mean_follow_the_bayesian_bootstrap():
    rng, size = np.random.default_rng(3), 200
    scores = rng.dirichlet([2, 1, 0.1], size).T
    means = Means([Scored(bm.Sample(np.arange(size)), scores)] * 4, 0.5, 0.0, 0.0).posterior
    found = means.draw(slice(-1, None), fixed_normals(3, 1, 1).mixtures)[0]
    weights = rng.dirichlet([*np.ones(size), 0.5, 0.5, 0.5], 20_000)
    exact = np.hstack([scores, np.eye(3)]) @ weights.T
    gaps = np.quantile(found, [0.025, 0.5, 0.975], 1) - np.quantile(exact, [0.025, 0.5, 0.975], 1)
    assert np.abs(gaps / exact.std(axis=1)).max() < 0.2
    assert_allclose(np.corrcoef(found), np.corrcoef(exact), atol=0.03)
