import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bayesmix as bm
from tests.el import literal
from tests.el.simulated import ends, kinds, with_zeros

CUTOFF = stats.chi2.ppf(0.95, 1)
MALARIA = {"mixture_size": 264, "mixture_zeros": 53, "training_size": 144, "training_zeros": 63}
SMALL = with_zeros(1, (40, 30))
TIED = tuple(np.round(2 * t) for t in with_zeros(2, (40, 30)))
BEYOND = (np.array([0, 0, 0, 1, 2, 2, 4, 7, 8, 9.0]), np.array([0, 0, 0, 0, 1, 2, 3, 3, 4.0]))


def compound(mixture, training, **options):
    return bm.el.compound(mixture, training, **{"basis": "linear", "n_resamples": 0} | options)


def test_the_malaria_binomial_row():
    fit = bm.el.compound_from_counts(**MALARIA)
    assert fit.zero_probability == 0.4375
    assert np.round(ends(fit.proportion), 4).tolist() == [0.5411, 0.3795, 0.6631]
    assert np.round(ends(fit.nonzero_proportion), 4).tolist() == [0.6770, 0.4966, 0.7940]
    assert not fit.warnings


def test_the_binomial_standard_error_is_the_delta_methods():
    ratio = (53 / 264) / (63 / 144)
    expected = ratio * (1 / 53 - 1 / 264 + 1 / 63 - 1 / 144) ** 0.5
    errors = bm.el.compound_from_counts(**MALARIA).standard_errors()
    assert errors["proportion"] == pytest.approx(expected)


def test_more_zeros_in_the_mixture_give_a_share_of_zero():
    fit = bm.el.compound_from_counts(
        mixture_size=144, mixture_zeros=63, training_size=264, training_zeros=53
    )
    assert (fit.proportion.estimate, fit.pvalue) == (0, 1)
    assert fit.zero_probability == pytest.approx(116 / 408)
    assert kinds(fit) == {"boundary", "not_a_mixture"}


@pytest.mark.parametrize(
    ("samples", "method", "ridge"),
    [
        (SMALL, "binomial", 0),
        (SMALL, "normal", 0),
        (SMALL, "semiparametric", 0.05),
        (TIED, "semiparametric", 0.05),
        (TIED, "semiparametric", 0),
        (BEYOND, "semiparametric", 0),
    ],
    ids=["binomial", "normal", "ridge", "tied", "tied as published", "a step"],
)
def test_fit_and_intervals_match_the_literal_likelihood(samples, method, ridge):
    fit = compound(*samples, method=method, ridge=ridge)
    top, estimates = literal.qin_leung(*samples, method=method, ridge=ridge)
    fitted = fit.proportion.estimate, fit.nonzero_proportion.estimate, fit.zero_probability
    assert_allclose(fitted, estimates, atol=1e-4)
    for held in ({"fraction": fit.proportion.high}, {"nonzero": fit.nonzero_proportion.high}):
        value, _ = literal.qin_leung(*samples, method=method, ridge=ridge, **held)
        assert 2 * (top - value) == pytest.approx(CUTOFF, abs=1e-3)
    assert fit.profile(fit.proportion.high) == pytest.approx(CUTOFF, abs=1e-5)
    assert fit.profile(fit.nonzero_proportion.high, nonzero=True) == pytest.approx(CUTOFF, abs=1e-5)


def test_a_step_is_named_and_the_ridge_prevents_it():
    published, default = compound(*BEYOND, ridge=0), compound(*BEYOND)
    assert "infinite_slope" in kinds(published) - kinds(default)
    assert (published.slope, published.standard_errors()["proportion"]) == (None, None)
    assert 4 <= published.cutoff(0.5) < 7
    assert default.slope > 0
    assert "ridge 0.05" in str(default)


def test_a_step_cannot_explain_values_on_both_sides_of_the_training_sample():
    samples, options = (np.array([0.1, 97]), np.array([0.0, 2, 4, 14])), {"ridge": 0}
    free, held = (
        literal.qin_leung(*samples, method="semiparametric", fraction=share, **options)[0]
        for share in (None, 1)
    )
    assert compound(*samples, **options).profile(1) == pytest.approx(2 * (free - held), abs=1e-4)


def test_a_mixture_with_many_zeros_is_no_failure_to_converge():
    mixture, training = with_zeros(3, (60, 20), fraction=0.3, p=0.7)
    assert (mixture == 0).sum() > (training != 0).sum()  # at a share of 1, p would be 1
    assert "convergence" not in kinds(compound(mixture, training))


def test_a_level_of_one_is_not_a_zero_on_the_log_scale():
    mixture, training = (np.where(t == 0, 0, np.exp(np.round(t))) for t in with_zeros(4))
    assert (training == 1).any()
    logged = compound(mixture, training, transform="log")
    by_hand = compound(
        *(np.log(t, where=t > 0, out=t * 0) + 50 * (t > 0) for t in (mixture, training))
    )
    assert_allclose(ends(logged.proportion), ends(by_hand.proportion), atol=1e-7)


@pytest.mark.parametrize("method", ["semiparametric", "normal"])
def test_membership_and_cutoffs_follow_the_reported_coefficients(method):
    mixture, training = (np.where(t == 0, 0, np.exp(t)) for t in with_zeros(5))
    fit = compound(mixture, training, method=method, transform="log")
    levels = np.array([0.5, 1, 20])
    odds = fit.intercept + special.logit(fit.nonzero_proportion.estimate)
    assert_allclose(fit.membership(levels), special.expit(odds + fit.slope * np.log(levels)))
    assert fit.membership([0, fit.cutoff(0.8)]).tolist() == pytest.approx([0, 0.8])
    assert fit.membership(mixture).mean() == pytest.approx(fit.proportion.estimate, abs=1e-6)
    for name in ("training", "mixture"):
        cdf = fit.cdfs()[name]
        assert np.abs(cdf.fitted - cdf.empirical).max() < 1.36 / 100**0.5  # Kolmogorov's 5% point


@pytest.mark.slow
def test_standard_errors_match_the_spread_of_estimates():
    fits = [compound(*with_zeros(seed, (400, 400), 0.6)) for seed in range(120)]
    estimates = [[f.proportion.estimate, f.zero_probability, f.slope] for f in fits]
    for information in ("observed", "sandwich"):
        errors = [fit.standard_errors(information=information) for fit in fits]
        reported = [[e["proportion"], e["zero_probability"], e["slope"]] for e in errors]
        # A standard deviation from 120 values has a relative error of 6.5%.
        assert_allclose(np.mean(reported, axis=0), np.std(estimates, axis=0), rtol=0.2)


def test_permutations_decide_whether_zero_is_in_the_interval():
    nulls = (with_zeros(seed, (100, 60), fraction=0) for seed in range(100))
    doubtful = next(null for null in nulls if 3.9 < compound(*null).statistic < 4.6)
    assert compound(*doubtful).proportion.low > 0
    exact = compound(*doubtful, n_resamples=399, rng=1)
    assert exact.pvalue > 0.05
    assert exact.proportion.low == exact.nonzero_proportion.low == 0
    assert "unidentified" in kinds(exact)
    assert compound(*with_zeros(0), n_resamples=19, rng=1).proportion.low > 0.3


def test_goodness_of_fit_tells_a_tilt_from_a_change_in_spread():
    mixture, training = with_zeros(6, (300, 300))
    assert compound(mixture, training).goodness_of_fit(n_resamples=49, rng=1).pvalue > 0.05
    assert compound(mixture * 4, training).goodness_of_fit(n_resamples=49, rng=1).pvalue.is_bound


def test_without_training_zeros_counts_refuse_and_the_tilt_warns():
    mixture, training = with_zeros(7, p=0)
    with pytest.raises(bm.InputError, match="no zeros"):
        compound(mixture, training, method="binomial")
    assert "unidentified" in kinds(compound(mixture, training))


def test_disease_that_lowers_the_levels_is_questioned():
    assert "misfit" in kinds(compound(*(-t for t in with_zeros(8))))


@pytest.mark.parametrize(
    ("mixture", "options", "message"),
    [
        ([], {}, "mixture sample is empty"),
        ([0, 0], {}, "only zeros"),
        ([1, np.nan], {}, "1 missing value"),
        ([[1, 2], [3, 4]], {}, "one measurement per observation"),
        (bm.Sample([1, 5], censoring=[-1, 0]), {}, r"1 censored value \(1 mixture\)"),
        ([1, -2], {"transform": "log"}, "above 0"),
        ([1, 2], {"ridge": -1}, "zero or more"),
        ([1, 2], {"method": "exact"}, "Unknown method"),
        ([1, 2], {"n_resamples": 9}, "at least 19"),
    ],
)
def test_bad_input_is_refused(mixture, options, message):
    with pytest.raises(bm.InputError, match=message):
        compound(mixture, [0, 1, 2, 3], **options)


def test_more_zeros_than_cases_are_refused():
    with pytest.raises(bm.InputError, match="number of zeros"):
        bm.el.compound_from_counts(**MALARIA | {"mixture_zeros": 265})
