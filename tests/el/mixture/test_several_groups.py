"""The tilt of more than two groups."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import bayesmix as bm
from bayesmix.el.mixture.state import lay_out
from bayesmix.el.solver import groups
from bayesmix.el.solver.profile import Profile
from bayesmix.el.solver.search import Search
from tests.el import literal
from tests.el.simulated import awkward, ends, kinds, lettered, normal_groups

CUTOFF = stats.chi2.ppf(0.95, 1)
MEANS = [[0, 0], [2, 0], [0, 2]]
TABLES = normal_groups(0, MEANS, [0.5, 0.3, 0.2], (20, 80))


@pytest.fixture(scope="module")
def fit():
    return bm.el.tilt(lettered(TABLES), basis="linear")


@pytest.fixture(scope="module")
def of_two_mixtures():
    other = normal_groups(1, MEANS, [0.05, 0.15, 0.8])[-1]
    data = bm.Samples(lettered(TABLES).groups, {"one": TABLES[-1], "other": other})
    return bm.el.tilt(data, basis="linear")


@pytest.mark.parametrize("truth", [[0.5, 0.3, 0.2], [0.6, 0.4, 0]], ids=["inside", "on an edge"])
def test_the_fit_and_its_intervals_match_the_literal_likelihood(truth):
    *labelled, z = tables = normal_groups(3, MEANS, truth, (20, 80))
    fit = bm.el.tilt(lettered(tables), basis="linear")
    shares = [*fit.shares["unlabelled"].values()]
    top, estimates = literal.penalised(labelled, z, fit.ridge)
    assert fit.log_likelihood == pytest.approx(top, abs=1e-5)
    assert_allclose([share.estimate for share in shares], estimates, atol=1e-3)
    assert ("boundary" in kinds(fit)) == (truth[2] == 0)
    for held in [(0, shares[0].low), (2, shares[2].high)]:
        ratio = 2 * (top - literal.penalised(labelled, z, fit.ridge, held)[0])
        assert ratio == pytest.approx(fit.inflation * CUTOFF, abs=1e-3)


def test_the_general_solver_agrees_with_the_kernel_for_two_groups():
    pair = lay_out(lettered(normal_groups(0, MEANS[:2], None)), "quadratic", True).search
    names = ("design", "counts", "edges", "known", "ridge", "inflation")
    general = Search(groups.GroupsProblem(**{name: getattr(pair.problem, name) for name in names}))
    assert general.best.value == pytest.approx(pair.best.value, abs=1e-7)
    intervals = [
        Profile(search, search.problem.share_coordinate(0, 1)[0]).interval(CUTOFF)
        for search in (pair, general)
    ]
    assert_allclose(intervals[0][:2], intervals[1][:2], atol=1e-5)


def test_the_hessian_matches_second_differences(of_two_mixtures):
    problem, rng = of_two_mixtures.state.search.problem, np.random.default_rng(0)
    point = of_two_mixtures.state.search.best.point + 0.3 * rng.random(12)
    for step in 1e-4 * rng.normal(size=(5, 12)):
        low, middle, high = (problem.value(point + k * step) for k in (-1, 0, 1))
        curvature = step @ problem.hessian(point) @ step
        assert low - 2 * middle + high == pytest.approx(curvature, rel=1e-4)


@pytest.mark.parametrize("basis", ["linear", None])
def test_no_group_is_special(basis):
    fit = bm.el.tilt(lettered(TABLES), basis=basis)
    other = bm.el.tilt(
        bm.Samples(dict(reversed([*fit.data.groups.items()])), TABLES[-1]), basis=basis
    )
    for name, share in fit.shares["unlabelled"].items():
        assert_allclose(ends(other.shares["unlabelled"][name]), ends(share), atol=1e-5)
    assert other.pvalue == pytest.approx(fit.pvalue)
    assert other.proportion == other.shares["unlabelled"]["c"]


def test_counts_stand_for_repeated_rows():
    tables = [t[:, 0].round() + 2 * t[:, 1].round() for t in TABLES]
    merged = bm.el.tilt(lettered(tables), basis="linear")
    rng = np.random.default_rng(0)
    apart = bm.el.tilt(lettered([t + 1e-9 * rng.random(len(t)) for t in tables]), basis="linear")
    assert_allclose(ends(merged.proportion), ends(apart.proportion), atol=1e-5)
    assert merged.pvalue == pytest.approx(apart.pvalue, rel=1e-5)


def test_membership_averages_to_each_mixtures_shares(of_two_mixtures):
    for name, sample in of_two_mixtures.data.mixtures.items():
        probabilities = of_two_mixtures.membership(sample.values, mixture=name)
        estimates = [share.estimate for share in of_two_mixtures.shares[name].values()]
        assert_allclose(probabilities.mean(axis=0), estimates, atol=1e-5)
    assert np.isnan(of_two_mixtures.membership([np.nan, 0], mixture="one")).tolist() == [True] * 3


def test_the_tests_extend(fit, of_two_mixtures):
    end = of_two_mixtures.shares["other"]["c"].low
    test = of_two_mixtures.proportion_test(end, mixture="other", group="c")
    assert test.pvalue == pytest.approx(0.05, abs=1e-5)
    equal = of_two_mixtures.equal_proportions_test()
    assert (equal.df, equal.pvalue < 1e-4) == (2, True)
    added = fit.basis_test()
    assert (added.df, added.pvalue > 0.05) == (6, True)
    assert fit.goodness_of_fit(n_resamples=9, rng=0).pvalue > 0.1


def test_a_mixture_with_a_stranger_in_it_is_a_misfit():
    *labelled, z = normal_groups(0, MEANS, None, (150, 600))
    assert "misfit" not in kinds(bm.el.tilt(lettered([*labelled, z])))
    z[:300] = [5, 5] + z[:300] / 10
    assert "misfit" in kinds(bm.el.tilt(lettered([*labelled, z]), basis="linear"))


def test_every_share_is_printed_and_in_the_json(fit):
    payload = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    for name, share in fit.shares["unlabelled"].items():
        assert payload["mixtures"][0]["shares"][name] == share.to_dict()
        assert f"Share of {name} in unlabelled  {share}" in str(fit)


def test_the_plots_draw_every_group(fit, of_two_mixtures):
    for plot in (bm.plots.profile, bm.plots.cdfs):
        ax = plot(fit, ax=Figure().subplots())
        legend = ax.get_legend() or ax.figure.legends[0]
        assert {text.get_text() for text in legend.get_texts()} >= {"a", "b", "c"}
    with pytest.raises(bm.InputError, match="several mixtures"):
        bm.plots.profile(of_two_mixtures)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda fit: fit.slopes, "`slopes`"),
        (lambda fit: fit.slope, "`slope`"),
        (lambda fit: fit.intercept, "`intercept`"),
        (lambda fit: fit.slope_test(1), "`slope_test`"),
        (lambda fit: fit.standard_errors(), "`standard_errors`"),
        (lambda fit: fit.cdf_covariance([0]), "`cdf_covariance`"),
        (lambda fit: fit.bootstrap(), "`bootstrap`"),
        (lambda fit: bm.el.tilt(fit.data, penalty="none"), 'penalty="none"'),
        (lambda fit: bm.el.tilt(fit.data, cutoff="bootstrap"), 'cutoff="bootstrap"'),
    ],
)
def test_what_needs_two_groups_is_refused_by_name(fit, call, name):
    with pytest.raises(bm.InputError, match=f"{name} for two groups, not 3. [A-Z]"):
        call(fit)


def test_too_many_unknowns_are_refused():
    data = lettered(normal_groups(0, np.eye(8, 10), None))
    with pytest.raises(bm.InputError, match="469 unknowns, over the limit of 400"):
        bm.el.tilt(data, basis="quadratic")


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(groups, "_MAX_STEPS", 1)
    assert "convergence" in kinds(bm.el.tilt(lettered(TABLES), basis="linear"))


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["linear", "flexible"])
def test_awkward_samples_give_proper_intervals(basis):
    n_unconverged = 0
    for seed in range(8):
        x, y, z = awkward(seed)
        fit = bm.el.tilt(lettered([x, y, awkward(seed + 100)[0], z]), basis=basis)
        shares = fit.shares["unlabelled"].values()
        assert all(0 <= s.low <= s.estimate <= s.high <= 1 and s.low < s.high for s in shares)
        assert sum(share.estimate for share in shares) == pytest.approx(1)
        n_unconverged += "convergence" in kinds(fit)
    assert n_unconverged <= 1


@pytest.mark.slow
def test_the_shares_are_covered():
    truth, hits = {"a": 0.5, "b": 0.3, "c": 0.2}, 0
    for seed in range(120):
        state = lay_out(lettered(normal_groups(seed, MEANS, [*truth.values()])), "linear", True)
        at, _ = state.coordinate(["z"], "z", seed % 3)
        hits += Profile(state.search, at).curve([*truth.values()][seed % 3]) <= CUTOFF
    assert hits >= stats.binom.ppf(0.001, 120, 0.95)


def test_an_interval_allows_for_another_mixture_that_rests_on_an_edge():
    pure = normal_groups(1, MEANS, [0, 0, 1])[-1]
    fit = bm.el.tilt(
        bm.Samples(lettered(TABLES).groups, {"one": TABLES[-1], "pure": pure}), basis="linear"
    )
    assert min(share.estimate for share in fit.shares["pure"].values()) == 0
    # The ends come from following one peak, and the profile from every start.
    for group, share in fit.shares["one"].items():
        assert_allclose(fit.profile([share.low, share.high], "one", group=group), CUTOFF, atol=1e-5)
