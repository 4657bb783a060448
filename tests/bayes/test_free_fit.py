"""`fit` and the effect sizes with no family, on simulated data."""

import json

import arviz as az
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesmix as bm
from tests.reference import ends, normal_groups, simulate, simulated, write_table

LEVELS = (np.arange(4000) + 0.5) / 4000


def effect_of(*groups):
    (effect,) = bm.homogeneity_test(bm.ThreeSamples(*groups, []), n_resamples=0, rng=0).effects
    return effect


def test_the_shares_and_membership_are_the_distribution_free_ones():
    data = bm.ThreeSamples(*map(np.exp, simulate(1, shift=2)))
    fit, share = bm.fit(data, rng=0), bm.estimate_proportion(data)
    assert (fit.family, fit.shares) == (None, share.shares)
    assert_allclose(fit.membership(data.z.values), share.membership(data.z.values)[:, 0])
    assert fit.membership([[1, 2, 3]] * 2).shape == (2, 3)
    assert fit.membership(fit.cutoffs(0.6)) == pytest.approx([0.6])
    row = fit.summary().loc["proportion"]
    assert row[["estimate", "low", "high"]].tolist() == list(ends(share.proportion))
    drawn = np.quantile(fit.idata.posterior["proportion"], [0.025, 0.975])
    assert_allclose(drawn, [row["low"], row["high"]], atol=0.005)
    assert az.rhat(fit.idata)["mu"].max() < 1.01


def test_the_mixture_never_reshapes_the_groups():
    x, y, z = simulate(1)
    first, second = (bm.fit(bm.ThreeSamples(x, y, own), rng=0) for own in (z, 50 + 9 * z))
    for name in ("mu", "sigma"):
        assert first.idata.posterior[name].equals(second.idata.posterior[name])
    estimates = first.summary()["estimate"].iloc[:4]
    assert_allclose(estimates, [x.mean(), y.mean(), x.std(ddof=1), y.std(ddof=1)])


def test_large_samples_give_the_populations_figures_and_standard_errors():
    first, second = stats.gamma(4, scale=2), stats.norm(5, 2)
    groups = first.ppf(LEVELS), second.ppf(LEVELS)
    summary = bm.fit(bm.ThreeSamples(*groups, []), rng=0).summary()
    assert_allclose(summary["mean"], [8, 5, 4, 2], rtol=0.01)
    assert_allclose(summary["sd"].iloc[:2], np.array([4, 2]) / 4000**0.5, rtol=0.05)
    grid = np.linspace(-10, 60, 70_001)
    truths = 3 / 10**0.5, 2, np.minimum(first.pdf(grid), second.pdf(grid)).sum() / 1000
    effect = effect_of(*groups)
    figures = effect.standardised_difference, effect.scale_ratio, effect.overlap
    assert [figure.estimate for figure in figures] == pytest.approx(truths, abs=0.02)
    assert all(own.contains(truth) for own, truth in zip(figures, truths, strict=True))


@pytest.mark.parametrize("n", [6, 15, 30, 101])
def test_the_medians_interval_is_that_of_the_sign_test(n):
    values = np.arange(1.0, n + 1)
    median = bm.fit(bm.ThreeSamples(values, values, []), rng=0).medians["x"]
    rank = stats.binom(n, 0.5).ppf(0.025)
    assert (median.low, median.high) == (rank, n + 1 - rank)


def test_weights_and_clusters_reach_the_mean_and_its_error():
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=400), rng.uniform(1, 5, 400)
    plain = bm.Sample(values, weights=weights)
    copies = bm.Sample(
        values.repeat(9), weights=weights.repeat(9), clusters=np.arange(400).repeat(9)
    )
    mean = np.average(values, weights=weights)
    error = np.linalg.norm(weights * (values - mean)) / weights.sum()
    for group in (plain, copies):
        other = bm.Sample([0, 1, 2], weights=[1, 1, 1], clusters=group.clusters and list("abc"))
        row = bm.fit(bm.ThreeSamples(group, other, []), rng=0).summary().loc["mu[x]"]
        assert row["estimate"] == pytest.approx(mean)
        assert (row["high"] - row["low"]) / 2 == pytest.approx(1.96 * error, rel=0.08)


def test_values_below_a_limit_are_shared_out_among_those_measured_there():
    values = stats.norm.ppf(LEVELS)
    is_below = (values < 0.5) & (np.arange(4000) % 2 == 0)
    group = bm.Sample(np.where(is_below, 0.5, values), censoring=-1 * is_below)
    summary = bm.fit(bm.ThreeSamples(group, values, []), rng=0).summary()
    assert_allclose(summary["estimate"], [0, 0, 1, 1], atol=0.01)


def test_a_column_that_a_group_lacks_has_no_figure():
    first, second = np.random.default_rng(0).normal(size=(2, 20, 2))
    first[:, 1] = second[:5, 0] = np.nan
    analysis = bm.analyze(bm.ThreeSamples(first, second, second), n_resamples=19, rng=0)
    assert [effect.column for effect in analysis.test.effects] == ["column 1"]
    summary = analysis.fit.summary()
    assert "mu[x, column 2]" not in summary.index
    assert summary.loc["mu[y, column 1]", "estimate"] == pytest.approx(np.nanmean(second[:, 0]))
    assert json.dumps(analysis.to_dict(), allow_nan=False)
    assert "nan" not in repr(analysis.fit)


def test_identical_groups_may_overlap_wholly_and_distant_ones_not_at_all():
    rng = np.random.default_rng(0)
    alike = [effect_of(*rng.normal(size=(2, 25))).overlap.contains(1) for _ in range(100)]
    assert sum(alike) >= stats.binom(100, 0.95).ppf(0.001)
    apart = effect_of(*rng.normal([[0], [20]], size=(2, 100))).overlap
    assert apart.estimate == apart.low == 0 < apart.high < 0.06


@pytest.mark.parametrize(
    "data",
    [simulated(1), simulated(1, (9, 9, 0)), normal_groups(0, 3, 2)],
    ids=["two", "alone", "many"],
)
def test_a_saved_fit_comes_back_whole(data, tmp_path):
    fit = bm.fit(data, draws=50, level=0.8, rng=2**70)
    fit.save(tmp_path / "fit.nc")
    again = bm.load(tmp_path / "fit.nc")
    assert isinstance(again, bm.Fit)
    assert (repr(again), again.settings) == (repr(fit), fit.settings)
    assert again.summary().equals(fit.summary())
    assert az.from_netcdf(tmp_path / "fit.nc").posterior["mu"].shape[:2] == (4, 50)


def test_what_needs_a_model_names_the_remedy():
    with pytest.raises(bm.InputError, match='family="normal"'):
        bm.fit(simulated(1), rng=0).to_idata(log_likelihood=True)


@pytest.mark.parametrize(
    "option",
    [
        {"sampler": "gibbs"},
        {"transform": "power"},
        {"equal_scales": True},
        {"proportion": 0.3},
        {"location_prior": (0, 9)},
        {"scale_prior": (1, 2)},
    ],
    ids=lambda option: next(iter(option)),
)
def test_an_option_that_only_a_model_has_implies_the_normal_and_says_so(option, tmp_path):
    (name,), data, quick = option, simulated(1), {"draws": 50, "rng": 0}
    fit = bm.fit(data, **option, **quick)
    assert fit.summary().equals(bm.fit(data, family="normal", **option, **quick).summary())
    fit.save(tmp_path / "fit.nc")
    analysis = bm.analyze(data, n_resamples=0, **option, **quick)
    results = [fit, bm.load(tmp_path / "fit.nc"), analysis]
    if "prior" not in name:
        results.append(bm.homogeneity_test(data, n_resamples=0, **option, **quick))
    assert all(f"implied by {name}" in " ".join(repr(own).split()) for own in results)
    assert analysis.to_dict()["model"]["implied_by"] == name


def test_the_json_has_the_same_keys_with_a_family_and_without():
    def keys(found, path=""):
        if isinstance(found, list):
            found = dict(enumerate(found[:1]))
        if not isinstance(found, dict) or path.endswith(("sampler", "warnings")):
            return {path}
        return {key for name, own in found.items() for key in keys(own, f"{path}.{name}")}

    default, normal = (
        bm.analyze(simulated(1), family=family, n_resamples=19, rng=0).to_dict()
        for family in (None, "normal")
    )
    assert keys(default | {"warnings": None}) == keys(normal | {"warnings": None})
    assert default["mixtures"][0]["model_proportion"] == default["mixtures"][0]["proportion"]


def test_a_cut_off_is_right_where_the_normal_models_is_not(run, tmp_path):
    samples = [np.exp(own) for own in simulate(1, (400, 400, 4000), shift=1.5, share=0.3)]
    path = write_table(tmp_path / "skewed.csv", samples)
    options = ["--value", "value", "--group", "group", "--cutoff", 0.5, "--resamples", 0, "--json"]

    def truth(*more):
        (cutoff,) = json.loads(run("analyze", path, *options, *more).stdout)["cutoffs"]
        value = np.log(cutoff["values"][-1])
        return 1 / (1 + 0.7 / 0.3 * stats.norm.pdf(value) / stats.norm.pdf(value, 1.5))

    assert truth() == pytest.approx(0.5, abs=0.07)
    assert abs(truth("--family", "normal") - 0.5) > 0.07
