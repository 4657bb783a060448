import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure as Canvas
from scipy import stats

import bayesmix as bm
from bayesmix.studies import power
from bayesmix.studies.engine.results import Figure
from bayesmix.studies.planning.advice import advise
from bayesmix.studies.planning.rejection import rejects
from bayesmix.studies.planning.result import PlannedSize

QUICK = {"n_replicates": 20, "rng": 1, "workers": 1}
ONE_SIZE = {"labelled": 30, "unlabelled": 30, **QUICK}


def simulated(shift, sizes=(15, 30, 60), *, scale=1, seed=0, **options):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(shift, scale, sizes[0]), rng.normal(size=sizes[1])
    is_first = rng.random(sizes[2]) < 0.3
    z = rng.normal(shift * is_first, np.where(is_first, scale, 1))
    return bm.ThreeSamples(x, y, z, **options)


def kinds(result):
    return {warning.kind for warning in result.warnings}


@pytest.fixture(scope="module")
def plan():
    return power(simulated(3, names=("$x^$", "<b>")), **QUICK)


@pytest.mark.slow
def test_power_against_a_shift_is_nearly_that_of_the_t_test():
    (size,) = power(
        location=(10.9, 10), labelled=40, unlabelled=20, n_replicates=200, rng=1, workers=1
    ).sizes
    cutoff, shift = stats.t.isf(0.025, 38), 0.9 * math.sqrt(10)
    best = stats.nct.sf(cutoff, 38, shift)
    # Watching the spread as well costs at most what halving the level would.
    worst = stats.nct.sf(stats.t.isf(0.0125, 38), 38, shift)
    assert worst - 3 * size.power.mcse < size.power.value < best + 3 * size.power.mcse


@pytest.mark.slow
def test_identical_groups_give_the_level_and_no_share():
    sizes = {"labelled": [12, 24], "unlabelled": [10, 20], "n_replicates": 60}
    result = power(location=(0, 0), alpha=0.2, **sizes, rng=1, workers=1)
    frame = result.to_frame()
    assert abs(frame["power"].mean() - 0.2) < 3 * math.sqrt(0.2 * 0.8 / 120)
    assert (frame["width"] > 0.9).all()
    assert (result.answer, result.cost_ratio) == ("neither", None)


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_separated_groups_give_the_binomial_width(level):
    sizes = {"labelled": 4000, "unlabelled": 400, "proportion": 0.2}
    (size,) = power(location=(30, 0), level=level, **sizes, **QUICK).sizes
    binomial = 2 * stats.norm.isf((1 - level) / 2) * math.sqrt(0.2 * 0.8 / 400)
    assert size.width.value == pytest.approx(binomial, rel=0.06)
    assert size.power.value == 1


def test_the_shortcut_decides_as_the_whole_test_does():
    rng, seen = np.random.default_rng(0), set()
    for seed in range(16):
        shift, scale = [(0, 1), (1, 1), (0, 4), (0.8, 2)][seed % 4]
        data = simulated(shift, (12, 16, 20), scale=scale, seed=seed)
        pvalue = bm.homogeneity_test(data, draws=100, rng=seed, workers=1).permutation_pvalue
        if not 0.02 < pvalue < 0.12:  # nearer the level, two runs of the test itself differ
            assert rejects(data, 0.05, rng) == (pvalue < 0.05)
            seen.add(pvalue < 0.05)
    assert seen == {True, False}


def advice_for(a, b, labelled=(40, 80), unlabelled=(100, 1000)):
    """Widths that follow the root of a/n + b/m, with a little noise."""
    exact = np.sqrt(a / np.array(labelled)[:, None] + b / np.array(unlabelled))
    widths = exact[..., None] + np.random.default_rng(0).normal(0, 0.01, (*exact.shape, 400))
    sizes = [
        PlannedSize(
            labelled=(n // 2, n // 2),
            unlabelled=m,
            power=Figure(value=n / 90, mcse=0.01, n_failed=0),
            width=Figure(value=widths[i, j].mean(), mcse=0.0005, n_failed=0),
        )
        for i, n in enumerate(labelled)
        for j, m in enumerate(unlabelled)
    ]
    return advise(sizes, widths)


@pytest.mark.parametrize(
    ("a", "b", "expected"), [(4, 2, "label more"), (0.8, 9, "measure more"), (2, 5, "either")]
)
@pytest.mark.parametrize("unlabelled", [(100, 200), (100, 100_000)])
def test_the_advice_does_not_depend_on_the_steps(a, b, expected, unlabelled):
    answer, cost_ratio, words = advice_for(a, b, unlabelled=unlabelled)
    assert answer == expected
    assert cost_ratio == pytest.approx((a / 40**2) / (b / 100**2), rel=0.15)
    assert "80% power with 80 labelled and 100 unlabelled" in words


def test_no_price_is_put_on_a_gain_that_is_only_noise():
    assert advice_for(4, 0)[:2] == ("label more", None)


def test_wide_intervals_everywhere_are_called_so():
    assert "separates the groups better" in advice_for(30, 2)[2]
    assert "separates the groups better" not in advice_for(4, 2)[2]


def test_one_size_gives_no_answer():
    assert advice_for(4, 2, labelled=[40])[0] is advice_for(4, 2, unlabelled=[100])[0] is None


def test_a_pilot_sets_the_sizes_and_the_share(plan):
    expected = [(15 * k, 30 * k, 60 * j) for k in (1, 2, 4) for j in (1, 4, 16)]
    assert plan.to_frame().index.tolist() == expected
    assert plan.proportion_assumed == bm.estimate_proportion(simulated(3)).proportion.estimate
    assert not plan.warnings


def test_totals_are_split_as_in_the_pilot_and_pairs_are_kept():
    result = power(simulated(5), labelled=[60, (20, 10), 60], unlabelled=np.array([20]), **QUICK)
    assert [size.labelled for size in result.sizes] == [(20, 10), (20, 40)]


def test_a_pilot_needs_no_mixture_and_may_have_several():
    data = simulated(5)
    assert power(bm.ThreeSamples(data.x, data.y, []), **ONE_SIZE).proportion_assumed == 0.5
    several = bm.ThreeSamples(data.x, data.y, {"a": data.x, "b": data.y, "c": data.y})
    assert power(several, **ONE_SIZE).proportion_assumed == pytest.approx(1 / 3, abs=0.03)


def test_doubtful_pilots_are_flagged():
    assert "unidentified" in kinds(power(simulated(0), **ONE_SIZE))
    assert "small_sample" in kinds(power(simulated(5, (5, 30, 20)), **ONE_SIZE))


def test_units_do_not_matter():
    plain = power(location=(3, 0), scale=(2, 1), **ONE_SIZE)
    moved = power(location=(1e12 + 12, 1e12), scale=(8, 4), **ONE_SIZE)
    assert plain.sizes == moved.sizes


@pytest.mark.slow
def test_workers_do_not_matter():
    options = {**ONE_SIZE, "location": (1, 0), "family": "logistic"}
    assert power(**options).to_dict() == power(**{**options, "workers": 2}).to_dict()


def test_the_result_shows_its_advice_and_keeps_names_as_text(plan):
    assert plan.advice in " ".join(repr(plan).split())
    assert "15 $x^$ + 30 &lt;b&gt;" in plan._repr_html_()
    assert json.loads(json.dumps(plan.to_dict(), allow_nan=False))["answer"] == plan.answer


@pytest.mark.parametrize("show", ["width", "power"])
def test_the_plot_has_a_curve_for_each_mixture(plan, show):
    ax = bm.plots.power(plan, show=show, ax=Canvas().add_subplot())
    ax.figure.draw_without_rendering()
    drawn = np.array([curve.lines[0].get_ydata() for curve in ax.containers], dtype=float)
    np.testing.assert_array_equal(drawn.T.ravel(), plan.to_frame()[show])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"location": None}, "Give a pilot, or"),
        ({"pilot": simulated(1)}, "not both"),
        ({"pilot": [1, 2], "location": None}, "must be a ThreeSamples"),
        ({"pilot": bm.ThreeSamples([1], [2, 3], []), "location": None}, "two or more labels"),
        ({"location": 1}, "two finite numbers"),
        ({"location": np.array(1.0)}, "two finite numbers"),
        ({"location": (0, math.nan)}, "two finite numbers"),
        ({"location": (1e308, -1e308)}, "over a million"),
        ({"scale": (1, 0)}, "positive"),
        ({"proportion": 35}, "from 0 to 1"),
        ({"proportion": math.nan}, "from 0 to 1"),
        ({"labelled": []}, "from 1 to 20"),
        ({"labelled": 3}, "Each labelled size"),
        ({"labelled": "40"}, "Each labelled size"),
        ({"labelled": [(1, 30)]}, "Each group's"),
        ({"labelled": [(5, 5, 5)]}, "a total or a pair"),
        ({"unlabelled": [10**9]}, "Each unlabelled size"),
        ({"alpha": 1e-9}, "too long"),
        ({"level": 95}, "between 0 and 1"),
        ({"n_replicates": 1}, "replicates"),
        ({"family": "uniform"}, "Unknown family"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(bm.InputError, match=message):
        power(**{"location": (1, 0), **options})
