"""The default prior of several columns, which pools the groups' shapes."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import bayesmix as bm
from bayesmix.model.likelihood.gradient import evaluate
from bayesmix.model.problem import prepare
from bayesmix.samplers.base import Posterior
from bayesmix.studies.named.model import FEW_LABELS, normal_shares
from tests.bayes.designs import simulated
from tests.reference import log_pooling

RELEASED = Path(__file__).parents[1] / "released" / "0.2.0" / "fits" / "columns.nc"


@pytest.mark.parametrize(
    ("data", "options", "pooled", "words"),
    [
        (simulated(3, 2), {}, (0, 1, 2), "pooled-shape"),
        (simulated(3, 1), {}, (), "fiducial"),
        (simulated(3, 2), {"equal_scales": True}, (), "invariant"),
        (simulated(3, 2, n_mixtures=0), {}, (), "invariant"),
        (simulated(3, 2), {"scale_prior": {"b": (1, 1)}}, (0, 2), "otherwise pooled-shape"),
        (simulated(2, 2), {"scale_prior": {"b": (1, 1)}}, (), "otherwise invariant"),
    ],
)
def test_which_groups_are_pooled(data, options, pooled, words):
    priors = prepare(data, "normal", None, **options).priors
    assert priors.pooled == pooled
    assert priors.describe().endswith(words)


def test_the_factor_ignores_linear_maps_volumes_and_the_order_of_groups():
    posterior, rng = (
        Posterior(prepare(simulated(3, 3), "normal", None), None),
        np.random.default_rng(0),
    )
    layout, target = posterior.problem.layout, posterior.target
    theta = rng.normal(0, 0.3, layout.size)
    roots = (rng.normal(size=(3, 3)) @ layout.roots(theta))[[2, 0, 1]] * rng.lognormal(
        size=(3, 1, 1)
    )
    mapped = layout.vector(
        layout.locations(theta), np.linalg.cholesky(roots @ roots.mT), layout.shares(theta)
    )
    without = target._replace(pooling=posterior.problem.target.pooling)
    found, rest = (evaluate(own, np.array([[theta, mapped]]))[0][0] for own in (target, without))
    assert found - rest == pytest.approx([log_pooling(roots @ roots.mT)] * 2, abs=1e-6)


def pooling_in_log_prior(fit):
    """What is left after the invariant prior's |R|^−(d + 1)/2."""
    layout, theta = fit.state.problem.layout, fit.state.theta
    invariant = -(layout.n_columns + 1) / 2 * np.log(np.linalg.det(layout.correlations(theta)))
    return (fit.to_idata(log_prior=True)["log_prior"]["correlation"].values - invariant).sum(-1)


def test_a_saved_fit_keeps_its_pooling_in_a_format_that_older_releases_refuse(tmp_path):
    bm.fit(simulated(3, 2), family="normal", draws=20, chains=2, rng=0).save(tmp_path / "fit.nc")
    fit = bm.load(tmp_path / "fit.nc")
    roots = fit.state.problem.layout.roots(fit.state.theta)
    assert "pooled-shape" in str(fit)
    assert pooling_in_log_prior(fit) == pytest.approx(log_pooling(roots @ roots.mT))
    with h5py.File(tmp_path / "fit.nc") as file:
        assert file.attrs["bayesmix_format"] == 3


def test_a_released_fit_keeps_the_prior_that_it_was_drawn_under(tmp_path):
    bm.load(RELEASED).save(tmp_path / "again.nc")
    for fit in map(bm.load, (RELEASED, tmp_path / "again.nc")):
        assert "invariant" in str(fit)
        assert pooling_in_log_prior(fit) == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
def test_the_share_is_covered_with_six_columns_and_fifteen_labels():
    rng = np.random.default_rng(0)
    found = [normal_shares(FEW_LABELS[0], rng) for _ in range(40)]
    mean = {key: np.mean([own[key] for own in found]) for key in found[0]}
    assert mean["covered"] > 0.9 - 2.5 * np.sqrt(0.9 * 0.1 / len(found))
    assert mean["width"] < mean["free: width"]
