import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bayesmix as bm
from tests.reference import SHAPES, ends, kinds, log_likelihood, simulate, simulated


def optimised(data, family, starts, share=None, equal_scales=False):
    """The best log-likelihood that a generic optimiser finds."""

    def loss(p):
        scale = np.exp(p[[2, 2 if equal_scales else 3]])
        return -log_likelihood(data, family, p[:2], scale, [p[4] if share is None else share])

    bounds = [(-6, 6)] * 2 + [(-1.2, 2)] * 2 + [(0, 1)]
    return -min(optimize.minimize(loss, start, bounds=bounds).fun for start in starts)


def test_the_halibut(halibut):
    best = bm.maximum_likelihood(halibut)
    assert best.proportion.estimate == pytest.approx(0.66094, abs=1e-5)
    assert_allclose([*best.location, *best.scale], [75.409, 94.441, 6.663, 16.697], atol=1e-3)
    assert best.log_likelihood == pytest.approx(-813.015, abs=1e-3)


@pytest.mark.parametrize("equal_scales", [False, True])
@pytest.mark.parametrize("family", SHAPES)
def test_em_matches_a_generic_optimiser(family, equal_scales):
    data = simulated(1, family=family, shift=2.5, scale=1.4)
    best = bm.maximum_likelihood(data, family=family, equal_scales=equal_scales)
    expected = optimised(data, family, [[2.5, 0, 0.3, 0, 0.35]], equal_scales=equal_scales)
    assert best.converged
    assert best.log_likelihood == pytest.approx(expected, abs=1e-4)
    assert (best.scale[0] == best.scale[1]) == equal_scales


@pytest.mark.parametrize("seed", range(4))
def test_no_optimiser_beats_it_on_the_flat_likelihood_of_identical_groups(seed):
    data = simulated(seed, (14, 26, 168), shift=0)
    starts = [[d, -d, 0, 0, share] for d in (-0.3, 0.3) for share in (0.1, 0.9)]
    best = bm.maximum_likelihood(data)
    assert best.converged
    assert best.log_likelihood > optimised(data, "normal", starts) - 1e-6


def test_the_interval_ends_where_the_profile_meets_chi_squared():
    data = simulated(2)
    best = bm.maximum_likelihood(data, level=0.9)
    for end in ends(best.proportion)[1:]:
        drop = best.log_likelihood - optimised(data, "normal", [[2, 0, 0, 0, 0]], share=end)
        assert 2 * drop == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-3)
        assert best.profile(end) == pytest.approx(2 * drop, abs=1e-3)


def test_censored_values_enter_through_the_cdf():
    x, y, z = simulate(3)
    data = bm.ThreeSamples(x, *(bm.Sample(v.clip(0), censoring=-1 * (v < 0)) for v in (y, z)))
    best = bm.maximum_likelihood(data)
    assert best.log_likelihood == pytest.approx(optimised(data, "normal", [[2, 0, 0, 0, 0.3]]))
    assert "censored" in kinds(best)


def test_a_scale_that_rounding_cannot_bound_does_not_stop_the_rest_converging():
    _, y, z = (values.round() for values in simulate(3, shift=0))
    data = bm.ThreeSamples([20, 20, 20, 21], y, np.append(z, [20, 21]), resolution=1)
    best = bm.maximum_likelihood(data)
    assert best.converged
    assert best.scale[0] >= 1 / 20 - 1e-12
    assert best.proportion.estimate == pytest.approx(2 / (len(z) + 2), rel=1e-4)
    assert stats.norm.cdf(20.5, best.location[0], best.scale[0]) == pytest.approx(4 / 6, abs=1e-4)


def test_a_large_sample_is_fitted_on_the_data_and_not_on_its_summary():
    data = simulated(4, (20, 20, 5000))
    expected = optimised(data, "normal", [[2, 0, 0, 0, 0.3]])
    assert bm.maximum_likelihood(data).log_likelihood == pytest.approx(expected, abs=1e-3)


def test_membership_is_bayes_rule_and_averages_to_the_share():
    x, y, z = simulate(5, scale=1.5)
    best = bm.maximum_likelihood(bm.ThreeSamples(x, y, z))
    share = best.proportion.estimate
    first, second = stats.norm.pdf(z[:, None], best.location, best.scale).T * [[share], [1 - share]]
    assert_allclose(best.membership(z), first / (first + second), rtol=1e-9)
    assert best.membership(z).mean() == pytest.approx(share)


def test_each_mixture_has_its_own_share():
    x, y, low = simulate(6, (30, 30, 400), shift=4, share=0.1)
    high = simulate(7, (1, 1, 400), shift=4, share=0.8)[2]
    best = bm.maximum_likelihood(bm.ThreeSamples(x, y, {"low": low, "high": high}))
    assert best.proportions["low"].contains(0.1)
    assert best.proportions["high"].contains(0.8)
    with pytest.raises(bm.InputError, match="proportions"):
        _ = best.proportion


@pytest.mark.parametrize("proportion", [-0.1, 1.5, "fixed", True, float("nan")])
def test_a_bad_share_is_refused(proportion):
    with pytest.raises(bm.InputError, match="proportion must be"):
        bm.maximum_likelihood(simulated(1), proportion=proportion)


def test_a_wrong_family_is_flagged_and_the_right_one_seldom_is():
    def n_flagged(family):
        sets = (simulated(seed, (50, 50, 1000), family="gumbel", shift=5) for seed in range(20))
        return sum("misfit" in kinds(bm.maximum_likelihood(data, family=family)) for data in sets)

    # The rates asked of the posterior's check: at least 90%, and at most 10%.
    assert n_flagged("normal") >= 18
    assert n_flagged("gumbel") <= 2
