"""Several groups and columns. All data here are simulated, unless a test takes `shared`."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesmix as bm
from bayesmix.studies.catalogue import real_groups

CENTRES = np.array([[0, 0, 0], [2.5, 0, 1], [0, 2.5, 1]])
SHARES = np.array([0.5, 0.3, 0.2])


def simulate(rng, centres=CENTRES, shares=SHARES, sizes=(30, 300)):
    groups = {
        n: rng.normal(c, size=(sizes[0], len(c))) for n, c in zip("abc", centres, strict=False)
    }
    return groups, rng.normal(np.repeat(centres, rng.multinomial(sizes[1], shares), axis=0))


def table(result, mixture="unlabelled"):
    """A row of lower end, estimate and upper end for each group, in the order of their names."""
    shares = sorted(result.shares[mixture].items())
    return np.array([(share.low, share.estimate, share.high) for _, share in shares])


def estimate(groups, z, **options):
    return bm.estimate_proportion(bm.Samples(groups, z), **options)


def kinds(result):
    return {warning.kind for warning in result.warnings}


def categories(counts):
    return bm.Sample(np.eye(3), counts=counts)


def perfect_controls(counts):
    clean = map(categories, 10**9 * np.eye(3))
    return dict(zip("abc", clean, strict=True)), categories(counts)


def assert_covers(found, truth):
    hits = (found[:, :, 0] <= truth) & (truth <= found[:, :, 2])
    assert hits.mean(axis=0).min() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(hits))


def test_large_samples_match_the_delta_method():
    n, truth = 10**6, SHARES
    means = np.array([[0.8, 0.15, 0.05], [0.1, 0.7, 0.2], [0.05, 0.15, 0.8]])
    rates = [*means, truth @ means]
    *groups, z = (categories((n * rate).round()) for rate in rates)
    weights = [*truth**2, 1]
    noise = sum(w * (np.diag(p) - np.outer(p, p)) / n for w, p in zip(weights, rates, strict=True))
    inverse = np.linalg.inv(means.T)
    error = np.sqrt((inverse @ noise @ inverse.T).diagonal())
    found = table(estimate(dict(zip("abc", groups, strict=True)), z))
    assert_allclose(found[:, 1], truth, atol=1e-6)
    # The end of an interval from 4,000 draws has an error of 2% of its margin.
    assert_allclose(np.abs(found[:, ::2] - truth[:, None]), 1.96 * np.c_[error, error], rtol=0.06)


@pytest.mark.parametrize("prior", [(1, 1, 1), (0.5, 0.5, 0.5), (5, 40, 10), (5500, 3000, 1500)])
def test_perfect_controls_give_the_conjugate_posterior(prior):
    counts = np.array([120, 60, 20])
    result = estimate(*perfect_controls(counts), proportion_prior=prior)
    exact = stats.beta(counts + prior, (counts + prior).sum() - counts - prior)
    expected = np.c_[exact.ppf(0.025), exact.mean(), exact.ppf(0.975)]
    assert (np.abs(table(result) - expected) < 0.4 * exact.std()[:, None]).all()


def test_a_prior_at_odds_with_the_data_gets_a_warning():
    result = estimate(*perfect_controls([120, 60, 20]), proportion_prior=(3000, 3000, 4000))
    assert_allclose(table(result)[:, 1], np.array([3120, 3060, 4020]) / 10_200, atol=0.01)
    assert "disagreement" in kinds(result)


def test_data_that_say_nothing_return_the_prior():
    same = bm.Sample([0, 1], counts=[500, 500])
    data = bm.ThreeSamples(same, same, bm.Sample([0, 1], counts=[25, 25]))
    found = table(bm.estimate_proportion(data, proportion_prior={"y": 8, "x": 2}))[0]
    assert_allclose(
        found, [stats.beta(2, 8).ppf(0.025), 0.2, stats.beta(2, 8).ppf(0.975)], atol=0.03
    )


@pytest.mark.parametrize("prior", [(1, 1), (1, 1, 0), 2, "abc", {"a": 1, "b": 1, "d": 1}])
def test_a_bad_prior_is_refused(prior):
    with pytest.raises(bm.InputError, match="prior"):
        estimate(*perfect_controls([1, 2, 3]), proportion_prior=prior)


@pytest.mark.slow
@pytest.mark.parametrize("truth", [SHARES, np.array([0.7, 0.3, 0])])
def test_intervals_cover(truth):
    rng = np.random.default_rng(1)
    found = np.array([table(estimate(*simulate(rng, shares=truth))) for _ in range(80)])
    assert_covers(found, truth)
    assert np.ptp(found, axis=2).mean() < 0.3


def test_many_useless_columns_do_not_flatter_the_score():
    rng, centres = np.random.default_rng(2), np.outer([1.5, 0], np.eye(20)[0])
    sets = (simulate(rng, centres, [0.9, 0.1], (25, 500)) for _ in range(60))
    assert_covers(np.array([table(estimate(*each)) for each in sets]), np.array([0.9, 0.1]))


def test_a_useless_column_costs_little_and_a_useful_one_gains():
    rng, widths = np.random.default_rng(3), []
    for _ in range(30):
        groups, z = simulate(rng, np.array([[1.5, 0, 1.5], [0, 0, 0]]), [0.4, 0.6], (50, 1000))
        chosen = (({n: g[:, c] for n, g in groups.items()}, z[:, c]) for c in ([0], [0, 1], [0, 2]))
        widths.append([np.ptp(table(estimate(*each))[0]) for each in chosen])
    one, useless, useful = np.mean(widths, axis=0)
    assert useless < 1.1 * one
    assert useful < 0.75 * one


def test_order_units_and_seed_change_nothing():
    rng = np.random.default_rng(4)
    groups, z = simulate(rng)
    expected = table(estimate(groups, z, rng=1))

    def changed(rows):
        return (rng.permutation(rows) * [1e-150, -3, 1e150] + [0, 1000, 0])[:, ::-1]

    others = {name: changed(groups[name]) for name in "cab"}
    assert_allclose(table(estimate(others, changed(z), rng=2)), expected, atol=1e-6)


def test_summaries_come_from_the_joint_draws():
    import arviz as az

    rng = np.random.default_rng(5)
    groups, z = simulate(rng)
    result = estimate(groups, {"late": z, "early": simulate(rng, shares=SHARES[::-1])[1]})
    draws = result.idata["posterior"]["share"]
    assert draws.dims == ("chain", "draw", "mixture", "component")
    assert_allclose(draws.sum("component"), 1)
    late, early = (draws.sel(mixture=name, component="c") for name in ("late", "early"))
    gap = result.share_differences["late", "early"]["c"]
    for own, found in ((late, result.shares["late"]["c"]), (late - early, gap)):
        assert_allclose([found.low, found.high], np.quantile(own, [0.025, 0.975]), atol=1e-3)
    assert gap.contains(-0.3)
    assert np.corrcoef(late.values.ravel(), early.values.ravel())[0, 1] > 0.2
    assert az.summary(result.idata)["ess_bulk"].min() > 2000
    assert (
        json.loads(json.dumps(result.to_dict()))["differences"][0]["shares"]["c"] == gap.to_dict()
    )


def test_paired_mixtures_in_shared_clusters_have_a_narrow_difference():
    rng = np.random.default_rng(6)
    groups, z = simulate(rng, sizes=(300, 200))
    own = {n: bm.Sample(g, clusters=[f"{n}{i}" for i in range(300)]) for n, g in groups.items()}

    def width(offset):
        again = bm.Sample(z + rng.normal(0, 0.1, z.shape), clusters=offset + np.arange(200))
        result = estimate(own, {"before": bm.Sample(z, clusters=np.arange(200)), "after": again})
        gap = result.differences["before", "after"]
        return gap.high - gap.low

    assert width(0) < width(1000) / 3


def test_errors_of_the_labels_do_not_cancel_between_mixtures_measured_on_other_columns():
    rng, centres, found = np.random.default_rng(18), np.array([[2, 2], [0, 0]]), []
    for _ in range(60):
        groups, z = simulate(rng, centres, [0.5, 0.5], (25, 2000))
        gap = estimate(groups, {"a0": z * [1, np.nan], "b0": z * [np.nan, 1]}).differences[
            "a0", "b0"
        ]
        found.append([[gap.low, gap.estimate, gap.high]])
    assert_covers(np.array(found), 0)
    assert np.ptp(found, axis=2).mean() < 1.3 * 2 * 1.96 * np.std(np.array(found)[:, 0, 1])


def test_groups_that_are_alike_are_named_with_their_joint_share():
    rng = np.random.default_rng(7)
    results = [estimate(*simulate(rng, CENTRES[[0, 1, 0]], sizes=(200, 2000))) for _ in range(20)]
    result, *others = (each for each in results if each.joint_shares["unlabelled"])
    assert len(others) >= 16  # by chance, one pair in 40 looks distinct
    ((names, joint),) = result.joint_shares["unlabelled"].items()
    assert names == ("a", "c")
    assert joint.contains(0.7)
    assert joint.high - joint.low < 0.12
    assert np.ptp(table(result)[1]) < 0.12
    assert table(result)[0, ::2].tolist() == [0, joint.high]
    assert "do not tell a and c apart" in result.warnings[0].message


def test_an_unknown_group_is_noticed_even_if_each_column_looks_usual():
    rng = np.random.default_rng(8)

    def along(sign, size, centre=0.0):
        return np.outer(rng.normal(centre, 1, size), [1, sign]) + rng.normal(0, 0.1, (size, 2))

    groups = {"a": along(1, 100, -1), "b": along(1, 100, 1)}
    usual = np.vstack([along(1, 300, -1), along(1, 300, 1)])
    assert not kinds(estimate(groups, usual))
    assert "not_a_mixture" in kinds(estimate(groups, usual * [1, -1]))


def test_limits_work_with_three_groups():
    rng = np.random.default_rng(9)
    groups, z = simulate(rng, np.array([[0], [4], [8]]), sizes=(60, 600))

    def censored(values):
        return bm.Sample(np.maximum(values, 0.5), censoring=-1 * (values[:, 0] < 0.5))

    result = estimate({name: censored(g) for name, g in groups.items()}, censored(z))
    assert_allclose(table(result), table(estimate(groups, z)), atol=0.02)
    assert result.membership([0.5], censoring=[-1])[0, 0] > 0.95


def test_holes_that_mark_a_group_do_not_bias_the_shares():
    rng, found, dropped = np.random.default_rng(10), [], []
    for _ in range(40):
        groups, z = simulate(rng, CENTRES[:2], [0.5, 0.5], (60, 600))
        first = np.arange(600) < 250  # the mixture's rows are in the order of the groups
        z[first & (rng.random(600) < 0.7), 2] = np.nan
        z[rng.random(600) < 0.02, 1] = groups["b"][:10, 2] = np.nan
        found.append(table(estimate(groups, z)))
        dropped.append(table(estimate(groups, z[~np.isnan(z).any(axis=1)]))[0, 1])
    assert_covers(np.array(found), 0.5)
    assert np.ptp(found, axis=2).mean() < 0.2
    assert np.mean(dropped) < 0.35


def test_a_mixture_that_lacks_a_column_is_scored_on_the_others():
    groups, z = simulate(np.random.default_rng(11))
    expected = table(estimate({name: g[:, :2] for name, g in groups.items()}, z[:, :2]))
    z[:, 2] = np.nan
    assert_allclose(table(estimate(groups, z)), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        (lambda rows: np.ones(len(rows)), {"unused_column"}),
        (lambda rows: np.full(len(rows), np.nan), {"unused_column"}),
        (lambda rows: rows[:, 0], set()),
        (lambda rows: rows.sum(axis=1), set()),
    ],
    ids=["constant", "empty", "duplicated", "collinear"],
)
def test_degenerate_columns_change_little(extra, expected):
    groups, z = simulate(np.random.default_rng(12))
    result = estimate({n: np.c_[g, extra(g)] for n, g in groups.items()}, np.c_[z, extra(z)])
    assert_allclose(table(result), table(estimate(groups, z)), atol=0.04)
    assert kinds(result) == expected


@pytest.mark.parametrize(("size", "n_columns"), [(2, 3), (10, 40)])
def test_few_labels_get_an_answer_and_a_warning(size, n_columns):
    centres = 3 * np.eye(3, n_columns)
    result = estimate(*simulate(np.random.default_rng(13), centres, sizes=(size, 100)))
    assert all(map(bm.Estimate.contains, result.shares["unlabelled"].values(), SHARES))
    assert "small_sample" in kinds(result)


def test_too_many_groups_or_columns_are_refused():
    with pytest.raises(bm.InputError, match="from 2 to 20 groups, not 21"):
        bm.Samples({str(k): [k] for k in range(21)}, [1])
    with pytest.raises(bm.InputError, match="at most 50 columns, not 51"):
        estimate({str(k): np.ones((1, 51)) for k in range(10)}, np.ones((1, 51)))


def test_accuracy_is_that_of_the_best_rule_and_is_held_out():
    rng, centres = np.random.default_rng(14), np.array([[2, 1, 0], [0, 0, 0]])
    accuracy = estimate(*simulate(rng, centres, [0.5, 0.5], (2000, 10))).accuracy
    assert accuracy.contains(stats.norm.cdf(5**0.5 / 2))
    best = stats.norm.cdf(np.array([[2, 1], [1, 2], [0, 5**0.5]]) / 2)
    assert_allclose(
        [(own.alone, own.without) for own in accuracy.columns.values()], best, atol=0.025
    )
    noise = (simulate(rng, np.zeros((2, 25)), [0.5, 0.5], (20, 10)) for _ in range(3))
    assert np.mean([estimate(*each).accuracy.estimate for each in noise]) < 0.65


def test_membership_averages_to_the_shares_and_is_near_the_truth():
    groups, z = simulate(np.random.default_rng(15), sizes=(1000, 2000))
    frames = {name: pd.DataFrame(rows, columns=[*"uvw"]) for name, rows in groups.items()}
    result = estimate(frames, pd.DataFrame(z, columns=[*"uvw"])[[*"wvu"]])
    found = result.membership(pd.DataFrame(z, columns=[*"uvw"])[[*"vwu"]])
    assert_allclose(found.mean(axis=0), table(result)[:, 1], atol=1e-8)
    exact = SHARES * np.exp(-((z[:, None] - CENTRES) ** 2).sum(axis=2) / 2)
    assert np.abs(found - exact / exact.sum(axis=1, keepdims=True)).mean() < 0.02
    assert_allclose(result.membership([np.nan] * 3)[0], SHARES, atol=0.05)
    with pytest.raises(bm.InputError, match="3 columns"):
        result.membership(z[:, :2])


def test_a_saved_posterior_opens_whole(tmp_path):
    import arviz as az

    groups, z = simulate(np.random.default_rng(16), CENTRES[[0, 1, 0]])
    z[:40, 1] = z[50] = np.nan

    def clustered(rows):
        return bm.Sample(rows, clusters=np.arange(len(rows)) % 25, nan_policy="omit")

    named = {f"{name}\n雌": clustered(rows) for name, rows in groups.items()}
    data = bm.Samples(named, {"one": clustered(z), "two": clustered(z[::2])}, columns=[*"uvw"])
    result = bm.estimate_proportion(data, level=0.9)
    result.save(path := tmp_path / "shares.nc")
    again = bm.load(path)
    assert again.to_dict() == result.to_dict()
    assert again.idata["posterior"]["share"].equals(result.idata["posterior"]["share"])
    assert_allclose(again.membership(z, mixture="two"), result.membership(z, mixture="two"))
    assert az.from_netcdf(str(path))["posterior"]["share"].shape == (4, 1000, 2, 3)


@pytest.mark.parametrize(("name", "most"), [("fulmars", 0.28), ("isotopes", 0.62), ("beans", 0.15)])
def test_real_populations(shared, name, most):
    population, rng = real_groups(name, shared / "data"), np.random.default_rng(17)
    truth, found = population.falling_shares(), []
    for _ in range(40):
        *groups, z = population.draw(15, 200, truth, rng)
        found.append(table(estimate(dict(zip("abcdefg", groups, strict=False)), z)))
    assert_covers(np.array(found), truth)
    assert np.median(np.ptp(found, axis=2).mean(axis=1)) < most  # a false alarm widens a few
