"""Bins stand for a large sample, and are checked against it."""

import numpy as np
import pytest

import bayesmix as bm
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.points import grid
from bayesmix.model.points.points import COUNT, VALUE, exact_points
from tests.reference import log_likelihood, normal_groups, simulate, simulated


def test_the_points_keep_the_size_three_moments_and_the_ends():
    rng = np.random.default_rng(0)
    points = exact_points(np.sort(rng.lognormal(size=50_000)), rng.integers(1, 3, 50_000))[0]
    found = grid.binned(points, [points[:, ::1000]], 1.0)
    assert found.shape[1] < 1000
    for power in range(4):
        assert found[COUNT] @ found[VALUE] ** power == pytest.approx(
            points[COUNT] @ points[VALUE] ** power
        )
    assert found[VALUE, -1] == points[VALUE, -1]


@pytest.mark.parametrize("resolution", [None, 0.001])
@pytest.mark.parametrize("family", ["normal", "student_t"])
def test_the_likelihood_is_that_of_all_the_values(family, resolution):
    x, y, z = (
        v.round(3) if resolution else v for v in simulate(1, (20, 20, 20_000), shift=4, scale=0.2)
    )
    data = bm.ThreeSamples(
        x, y, bm.Sample(z.clip(-1), censoring=-1 * (z < -1)), resolution=resolution
    )
    best = bm.maximum_likelihood(data, family=family)
    exact = log_likelihood(data, family, best.location, best.scale, [best.proportion.estimate])
    assert best._problem.model.points.shape[2] < 1000
    assert best.log_likelihood == pytest.approx(exact, abs=0.02)


def test_bins_that_are_too_coarse_are_refined(monkeypatch):
    monkeypatch.setattr(grid, "_STEP", 30.0)
    data = simulated(2, (20, 20, 20_000), shift=5)
    state = bm.fit(data, family="normal", draws=100, rng=0).state
    problem, theta = state.problem, state.theta[0, 50]
    exact = log_likelihood(
        data, "normal", *problem.locations_and_scales(theta), state.shares[0, 50, :, 0]
    )
    found = log_posteriors(problem.model, theta[None, None], (0, 0))[0, 0] + problem.log_jacobian
    assert problem.fineness > 1
    assert found == pytest.approx(exact, abs=0.03)


def test_three_groups_get_their_model_however_many_rows():
    analysis = bm.analyze(
        normal_groups(3, 3, 1, n_mixed=200_000, step=4),
        family="normal",
        n_resamples=0,
        draws=200,
        rng=0,
    )
    for share in analysis.fit.shares["unlabelled"].values():
        assert share.estimate == pytest.approx(1 / 3, abs=0.005)
