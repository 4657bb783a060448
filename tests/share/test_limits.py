"""Detection limits that differ between rows and samples."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import bayesmix as bm
from bayesmix.data.censoring import comparable_ranges
from bayesmix.share.equation.mixture import equations_beside
from bayesmix.share.score.regression import DEFAULT_SCORE
from bayesmix.studies import run
from bayesmix.studies.catalogue import SIMULATED
from bayesmix.studies.named import named_study
from bayesmix.studies.named.limits import SCHEMES, censored
from bayesmix.studies.populations import Labelled


@pytest.fixture(scope="module")
def analysed(case):
    return lambda name: bm.analyze(case(f"faults/{name}"), rng=0)


def point_estimate(data, z):
    """The first group's share in z, without the cost of its draws."""
    return equations_beside([data.x, data.y], DEFAULT_SCORE, 0.5)(z).estimate[0]


def figures(share):
    return share.estimate, share.low, share.high


@pytest.mark.parametrize("name", ["one_limit_wrong_share", "one_high_limit", "crossed_limits"])
def test_a_stray_limit_changes_almost_nothing(analysed, name):
    analysis = analysed(name)
    assert figures(analysis.proportion) == pytest.approx((0.294, 0.181, 0.413), abs=0.005)
    test = analysis.test
    assert (test.verdict, test.pvalue, test.permutation_pvalue) == ("differ", 0.001, 0.001)
    assert [warning.kind for warning in analysis.warnings] == ["censored"]
    model = bm.fit(analysis.data, family="normal", rng=0)
    assert model.proportion.estimate == pytest.approx(0.307, abs=0.02)
    assert bm.plots.predictive_check(model, ax=Figure().subplots()).lines


@pytest.mark.parametrize("sample", range(3))
@pytest.mark.parametrize(("limit", "side"), [(50, -1), (1e6, -1), (20, 1), (-1e6, 1)])
def test_so_too_in_any_sample_and_on_either_side(case, sample, limit, side):
    samples = list(case("faults/limits_clean").samples.values())
    values = np.repeat(samples[sample].values, samples[sample].counts)
    samples[sample] = bm.Sample([*values, limit], censoring=[0] * len(values) + [side])
    analysis = bm.analyze(bm.ThreeSamples(*samples), family="normal", n_resamples=199, rng=0)
    assert figures(analysis.proportion) == pytest.approx((0.294, 0.181, 0.413), abs=0.01)
    assert analysis.fit.proportion.estimate == pytest.approx(0.307, abs=0.02)
    assert (analysis.test.pvalue, analysis.test.permutation_pvalue) == (0.005, 0.005)
    assert [warning.kind for warning in analysis.warnings] == ["censored"]


@pytest.mark.parametrize("name", ["inclusive_limit", "exact_at_limit"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_limit_that_is_also_given_as_a_number_ties_with_it(case, name, sign):
    x, y, z = (
        bm.Sample(
            sign * s.values,
            counts=s.counts,
            censoring=sign * s.censoring,
            inclusive=name == "inclusive_limit",
        )
        for s in case(f"faults/{name}").samples.values()
    )
    result = bm.estimate_proportion(bm.ThreeSamples(x, y, z))
    clean = bm.estimate_proportion(case("faults/inclusive_clean"))
    assert figures(result.proportion) == pytest.approx(figures(clean.proportion), abs=1e-6)
    (warning,) = result.warnings
    assert "also tie 30 exact values" in warning.message


def test_an_inclusive_limit_ties_even_where_its_sample_also_gives_the_number(case):
    clean = case("faults/inclusive_clean")
    values = np.repeat(clean.z.values, clean.z.counts)
    z = bm.Sample(values, censoring=-1 * (np.arange(250) < 70), inclusive=True)
    result = bm.estimate_proportion(bm.ThreeSamples(clean.x, clean.y, z))
    assert figures(result.proportion) == pytest.approx((0.299, 0.233, 0.370), abs=0.002)
    assert [warning.kind for warning in result.warnings] == ["censored"]


def test_a_strict_limit_still_tells_a_value_from_those_below_it():
    def titres(n_under, n_at):
        return bm.Sample([10, 10], censoring=[-1, 0], counts=[n_under, n_at])

    data = bm.ThreeSamples(titres(2, 98), titres(98, 2), titres(692, 308))
    assert bm.estimate_proportion(data).proportion.estimate == pytest.approx(0.3)


def test_one_mixtures_limits_leave_the_others_alone(case):
    clean = case("faults/limits_clean")
    coarse = bm.Sample(
        clean.z.values.clip(45), counts=clean.z.counts, censoring=-1 * (clean.z.values < 45)
    )
    high = bm.Sample(
        clean.z.values.clip(max=33), counts=clean.z.counts, censoring=1 * (clean.z.values > 33)
    )
    mixtures = {"fine": clean.z, "coarse": coarse, "high": high}
    result = bm.estimate_proportion(bm.ThreeSamples(clean.x, clean.y, mixtures))
    for name, z in mixtures.items():
        alone = bm.estimate_proportion(bm.ThreeSamples(clean.x, clean.y, z))
        assert result.proportions[name].estimate == alone.proportion.estimate
        assert figures(result.proportions[name]) == pytest.approx(
            figures(alone.proportion), abs=0.02
        )
    assert result.differences["fine", "high"].contains(0)
    assert result.differences["coarse", "high"].contains(0)


def test_samples_with_no_range_in_common_are_refused():
    low, high = (bm.Sample([v] * 20, censoring=[side] * 20) for v, side in ((40, -1), (35, 1)))
    with pytest.raises(bm.InputError, match=r"below 40.*above 35.*separately"):
        bm.estimate_proportion(bm.ThreeSamples(low, high, [30, 50]))


@pytest.mark.slow
@settings(max_examples=120)
@given(
    seed=st.integers(0, 10**6),
    n=st.sampled_from([100, 1000, 10_000]),
    scheme=st.sampled_from([None, *SCHEMES]),
    value=st.floats(-3, 6) | st.floats(-1e9, 1e9),
    side=st.sampled_from([-1, 0, 1]),
    inclusive=st.booleans(),
)
def test_changing_one_of_n_rows_moves_the_share_by_the_order_of_1_in_n(
    seed, n, scheme, value, side, inclusive
):
    rng, population = np.random.default_rng(seed), SIMULATED["normals 3 SD apart"]
    data = population.draw((40, 40, n), rng.random(), rng)
    if scheme:
        data = censored(data, scheme, population.sample(2000, 0.5, rng), rng)
    values, sides = (
        np.repeat(column, data.z.counts) for column in (data.z.values, data.z.censoring)
    )
    row = rng.integers(n)
    values[row], sides[row] = value, side
    z = bm.Sample(values, censoring=sides, inclusive=inclusive & (np.arange(n) == row))
    before, after = (point_estimate(data, each) for each in (data.z, z))
    # A row stands for at most 4, and the groups' mean scores are over half of the range apart.
    assert abs(after - before) < (8 if scheme else 2) / n


@pytest.mark.slow
def test_the_share_has_no_jump_where_values_come_to_be_tied():
    """Two laboratories measure the mixture, and a few rows at a time move to the coarser."""
    rng, n = np.random.default_rng(0), 2000
    data = SIMULATED["normals 3 SD apart"].draw((40, 40, n), 0.4, rng)
    values, shares, n_ranges = rng.permutation(data.z.values), [], []
    for n_coarse in range(900, 1700, 4):
        is_under = (np.arange(n) < n_coarse) & (values < 2.5)
        z = bm.Sample(np.where(is_under, 2.5, values), censoring=-1 * is_under)
        shares.append(point_estimate(data, z))
        n_ranges.append(len(comparable_ranges([data.x, data.y], z)))
    assert (n_ranges[0], max(n_ranges), n_ranges[-1]) == (1, 2, 1)
    assert np.abs(np.diff(shares)).max() < 4 * 4 / n


def cells(name, n_replicates, **labels):
    study = named_study(name, None)
    chosen = [cell for cell in study.cells if labels.items() <= cell.labels.items()]
    return run(replace(study, cells=chosen), n_replicates=n_replicates, rng=1, workers=1).cells


@pytest.mark.slow
def test_the_interval_covers_under_every_scheme_of_limits():
    labels = {"population": "log-normals", "sizes": "50/50/1000", "share": 0.35}
    for cell in cells("limits", 40, **labels):
        assert cell.figures["coverage"].value > 0.95 - 3 * (0.05 * 0.95 / 40) ** 0.5
        assert cell.figures["width / uncensored"].value < 1.5
        assert cell.figures["false alarms"].value <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["one for each sample", "two laboratories", "one for each row"])
def test_the_permutation_test_does_not_mistake_limits_for_a_difference(scheme):

    rng, population, n = np.random.default_rng(2), SIMULATED["normals, alike"], 200
    pvalues = []
    for _ in range(n):
        data = population.draw((60, 30, 20), 0.5, rng)
        data = censored(data, scheme, population.sample(2000, 0.5, rng), rng)
        options = {"n_resamples": 19, "rng": rng, "workers": 1}
        pvalues.append(bm.homogeneity_test(data, **options).pvalue)
    assert np.mean(np.array(pvalues) <= 0.1) < 0.1 + 3 * (0.09 / n) ** 0.5
    assert np.mean(pvalues) < 0.65


def test_an_inclusive_limit_survives_saving_and_resampling(case, tmp_path):
    data = case("faults/inclusive_limit")
    bm.fit(data, draws=20, rng=0).save(tmp_path / "fit.nc")
    assert bm.load(tmp_path / "fit.nc").data.z.inclusive.tolist() == data.z.inclusive.tolist()
    swapped = bm.ThreeSamples(data.z, data.y, [])
    assert Labelled(swapped).sample(50, 1.0, np.random.default_rng(0)).inclusive[0]
