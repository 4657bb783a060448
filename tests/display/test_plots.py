"""Plots are checked by reading their marks back, against numbers found some other way."""

import io
import warnings

import matplotlib
import numpy as np
import pytest
from matplotlib import font_manager, pyplot
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy import stats

import bayesmix as bm
from bayesmix import plots


def texts(ax):
    return "\n".join(text.get_text() for text in ax.figure.findobj(Text))


def render(ax):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "Glyph")  # see the test of fonts
        ax.figure.savefig(io.BytesIO(), format="png", dpi=40)


def quick_fit(data, **options):
    return bm.fit(data, family="normal", draws=200, rng=0, **options)


def area(patch, scale=lambda edges: edges):
    heights, edges, baseline = patch.get_data()
    return ((heights - baseline) * np.diff(scale(edges))).sum()


@pytest.fixture(scope="module")
def several(names):
    rng, centres = np.random.default_rng(0), [[0, 0, 0], [3, 0, 0], [0, 0, 3]]
    groups = {name: rng.normal(c, size=(20, 3)) for name, c in zip(names, centres, strict=False)}
    z = rng.normal(np.repeat(centres, [50, 30, 20], axis=0))
    z[::10, 2] = np.nan
    return bm.estimate_proportion(bm.Samples(groups, {names[3]: z}, columns=["$_$", "v", "w"]))


@pytest.fixture(scope="module")
def periods(names):
    groups = {names[0]: range(40), names[1]: range(100, 140)}
    mixtures = {str(year): bm.Sample([20, 120], counts=[year, 50]) for year in (20, 10, 40)}
    return bm.estimate_proportion(bm.Samples(groups, mixtures))


@pytest.fixture(scope="module")
def tilt(data):
    return bm.el.tilt(data)


@pytest.fixture(scope="module")
def compound(levels):
    return bm.el.compound(*levels, transform="log", n_resamples=0)


@pytest.fixture(scope="module")
def comparison(data):
    return bm.compare(data, n_resamples=0, rng=0)


@pytest.fixture(scope="module")
def scan(cross_file):
    return bm.el.scan(bm.el.read_cross(cross_file), n_resamples=99, rng=0)


@pytest.mark.parametrize(
    ("plot", "result", "options", "named"),
    [
        ("samples", "data", {}, [0, 1, 2, 3]),
        ("samples", "analysis", {}, [0, 1, 2, 3]),
        ("samples", "default", {}, [0, 1, 2, 3]),
        ("posterior", "default", {}, []),
        ("calibration", "default", {}, []),
        ("shares", "default", {}, [0, 2, 3]),
        ("membership", "default", {}, [0, 2, 3]),
        ("samples", "several", {"column": "w"}, [0, 1, 2, 3]),
        ("scatter", "several", {}, [0, 1, 2, 3]),
        ("shares", "several", {}, [0, 1, 2]),
        ("membership", "several", {}, [0, 1, 2, 3]),
        ("trend", "periods", {}, [0]),
        ("samples", "compound", {}, []),
        ("posterior", "analysis", {}, [0, 1]),
        ("calibration", "analysis", {}, []),
        ("predictive_check", "analysis", {}, [0, 1, 2, 3]),
        ("shares", "analysis", {}, [0, 2, 3]),
        ("comparison", "comparison", {"mixture": "雌"}, [0, 3]),
        ("membership", "analysis", {}, [0, 2, 3]),
        ("membership", "tilt", {"mixture": "[/b]"}, [0, 2]),
        ("membership", "compound", {}, []),
        ("profile", "tilt", {}, [0, 2, 3]),
        ("profile", "compound", {}, []),
        ("cdfs", "tilt", {}, [0, 1, 2, 3]),
        ("cdfs", "compound", {}, []),
        ("ratio_qq", "tilt", {"mixture": "雌", "n_resamples": 20, "rng": 0}, []),
        ("scan", "scan", {}, [0, 1]),
    ],
)
def test_conventions_and_awkward_names(request, ax, names, plot, result, options, named):
    result, settings = request.getfixturevalue(result), dict(matplotlib.rcParams)
    assert getattr(plots, plot)(result, ax=ax, **options) is ax
    render(ax)
    assert dict(matplotlib.rcParams) == settings
    assert pyplot.get_fignums() == []
    assert ax.get_xlabel()
    assert [names[i] for i in named if names[i] not in texts(ax)] == []


def test_the_trend_puts_each_period_at_its_time(ax, periods, several):
    curve, points = plots.trend(periods, ax=ax).get_lines()
    assert_allclose(points.get_xydata(), [[10, 1 / 6], [20, 2 / 7], [40, 4 / 9]], atol=0.01)
    assert curve.get_xdata().tolist() == [10, 20, 40]
    with pytest.raises(bm.InputError, match="numbers or dates"):
        plots.trend(several)


def test_a_subsample_may_lack_a_group(ax):
    rows = np.random.default_rng(0).normal(size=(30, 3))
    data = bm.Samples({"a": rows[:10], "b": rows[:0]}, rows[10:], labelled="subsample")
    assert [len(line.get_xdata()) for line in plots.scatter(data, ax=ax).get_lines()] == [10, 0, 20]


def test_without_axes_a_plot_makes_a_pyplot_figure(data):
    ax = plots.samples(data)
    assert pyplot.gcf() is ax.figure
    pyplot.close(ax.figure)


def test_a_name_finds_a_font_that_has_it(ax, data):
    if not any("CJK" in font.name for font in font_manager.fontManager.ttflist):
        pytest.skip("Matplotlib knows of no CJK font")
    with warnings.catch_warnings(action="error"):
        plots.samples(data, ax=ax).figure.savefig(io.BytesIO(), format="png")


def test_long_names_and_leading_underscores_leave_the_plot_readable(ax, data):
    mixtures = dict(zip(["_first", "long " * 40], data.mixtures.values(), strict=True))
    fit = quick_fit(bm.ThreeSamples(data.x, data.y, mixtures, names=("name " * 40, "b\nc")))
    render(plots.membership(fit, ax=ax))
    assert ax.get_legend().get_texts()[0].get_text() == "_first"
    assert ax.get_position().width > 0.5


@pytest.mark.parametrize("transform", [None, "log", "power"])
def test_fitted_curves_are_on_the_scale_of_the_histograms(ax, data, transform):
    fit = quick_fit(data, transform=transform)
    plots.samples(fit, ax=ax)
    scale = np.log if transform == "log" else np.asarray
    first, second, both = [line for line in ax.lines if len(line.get_xdata()) > 2][2:5]
    under = [np.trapezoid(c.get_ydata() + 2, scale(c.get_xdata())) for c in (first, second, both)]
    assert under[2] == pytest.approx(area(ax.patches[2], scale), rel=0.03)
    assert under[0] / under[2] == pytest.approx(fit.proportions["[/b]"].estimate, abs=0.02)


def test_what_a_histogram_leaves_out_is_counted(ax):
    x = bm.Sample(np.arange(20.0), censoring=[-1] + [0] * 19)
    plots.samples(bm.ThreeSamples(x, np.arange(20.0), [*range(40), 1e6]), ax=ax)
    assert "x: n = 20, 1 censored" in texts(ax)
    assert "unlabelled: n = 41, 1 off the axis" in texts(ax)
    assert ax.get_xlim()[1] < 50


def test_whole_numbers_show_no_comb(ax):
    even = np.arange(100.0).repeat(3)
    heights = plots.samples(bm.ThreeSamples(even, even, even), ax=ax).patches[0].get_data().values
    assert np.ptp(heights[:-1]) < 1e-12


def test_a_narrow_group_gets_a_stretched_axis(ax):
    rng = np.random.default_rng(0)
    plots.samples(bm.ThreeSamples(rng.normal(12, 5, 50), rng.normal(0.05, 0.02, 50), []), ax=ax)
    render(ax)
    ends = (ax.transData + ax.transAxes.inverted()).transform([[0.01, 0], [0.09, 0]])[:, 0]
    assert np.ptp(ends) > 0.1  # of the axis, where a linear one would give 0.003
    assert "stretched" in ax.get_xlabel()


def test_zero_one_data_are_bars_and_the_model_plots_say_why_not(ax):
    x, y, z = (bm.Sample([0, 1], counts=c) for c in ([2, 18], [19, 1], [140, 60]))
    analysis = bm.analyze(bm.ThreeSamples(x, y, z), n_resamples=19, rng=0)
    shown = texts(plots.samples(analysis, ax=ax)).split("\n")
    assert {"10%", "90%", "95%", "5%", "70%", "30%"} <= set(shown)
    with pytest.raises(bm.InputError, match="Name a family"):
        plots.predictive_check(analysis, ax=ax)
    with pytest.raises(bm.InputError, match="could not be fitted"):
        plots.predictive_check(bm.analyze(analysis.data, family="normal", n_resamples=0), ax=ax)


def test_the_default_curves_are_the_headline_membership_and_the_posterior_pvalue(ax, default):
    (curve,) = plots.membership(default.fit, mixture="雌", ax=ax).lines
    assert_allclose(
        curve.get_ydata(), default.share.membership(curve.get_xdata(), mixture="雌")[:, 0]
    )
    test = bm.homogeneity_test(bm.ThreeSamples(*np.random.default_rng(1).normal(size=(3, 30))))
    ax.clear()
    heights, edges, _ = plots.posterior(test, ax=ax).patches[0].get_data()
    beyond = 1 - np.interp(test.statistic, edges, np.append(0, heights * np.diff(edges)).cumsum())
    assert beyond == pytest.approx(test.posterior_pvalue, abs=0.01)


def test_without_a_model_membership_is_distribution_free(several, names, ax):
    mixture = several.data.mixtures[names[3]]
    bars = plots.membership(several, ax=ax).patches
    expected = mixture.counts @ several.membership(mixture.values, mixture=names[3])
    assert [area(patch) for patch in bars] == pytest.approx(expected)


def test_the_scatter_finds_the_useful_columns_and_counts_what_it_shows(several, ax):
    plots.scatter(several, ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$_$", "w")
    assert "(90 of 100)" in texts(ax)
    with pytest.raises(bm.InputError, match="Unknown column 'x'"):
        plots.scatter(several, columns=["x", "w"], ax=ax)


def test_a_million_values_make_few_marks(ax):
    values = np.random.default_rng(0).normal(size=10**6)
    plots.samples(bm.ThreeSamples(values[:50], values[50:100], values), ax=ax)
    assert max(len(patch.get_data().edges) for patch in ax.patches) < 100


def test_the_draws_outside_the_ellipse_are_the_posterior_pvalue(ax):
    x, y, z = 1000 * np.random.default_rng(1).normal(size=(3, 30))
    test = bm.homogeneity_test(
        bm.ThreeSamples(x, y, z), family="normal", n_resamples=0, draws=500, rng=0
    )
    inside, outside, rim, origin = plots.posterior(test, ax=ax).lines
    draws = np.vstack([inside.get_xydata(), outside.get_xydata()])
    assert 0.01 < test.posterior_pvalue < 0.99
    assert len(outside.get_xdata()) / len(draws) == pytest.approx(test.posterior_pvalue)
    geometric = 1 - rim.get_path().contains_points(draws).mean()
    assert geometric == pytest.approx(test.posterior_pvalue, abs=0.002)
    assert np.abs(rim.get_xydata() - origin.get_xydata()).sum(axis=1).min() < 0.02 * draws.std()
    means = test.fit.summary()["mean"]
    expected = [means[f"{name}[x]"] - means[f"{name}[y]"] for name in ("mu", "sigma")]
    assert_allclose(draws.mean(axis=0), expected)


def test_the_area_beyond_the_observed_statistic_is_the_calibrated_pvalue(ax):
    data = bm.ThreeSamples(*np.random.default_rng(1).normal(size=(3, 30)))
    test = bm.homogeneity_test(data, family="normal", draws=200, n_resamples=199, alpha=0.4, rng=0)
    heights, edges, _ = plots.calibration(test, ax=ax).patches[0].get_data()
    observed, masses = ax.lines[1].get_xdata()[0], heights * np.diff(edges)
    beyond, touching = masses[edges[:-1] >= observed].sum(), masses[edges[1:] > observed].sum()
    assert beyond - 0.01 <= test.pvalue <= touching + 0.01


def test_the_membership_band_is_that_of_the_draws(ax, analysis):
    plots.membership(analysis, mixture="雌", ax=ax)
    value = ax.lines[0].get_xdata()[110]
    corners = ax.collections[0].get_paths()[0].vertices
    draws = analysis.fit.idata["posterior"]
    density = stats.norm.pdf(value, draws["mu"].values, draws["sigma"].values)
    share = draws["proportion"].sel(mixture="雌").values
    exact = 1 / (1 + (1 - share) * density[..., 1] / (share * density[..., 0]))
    band = np.unique(corners[corners[:, 0] == value, 1])
    assert_allclose(band, np.quantile(exact, [0.025, 0.975]), atol=0.03)
    assert ax.lines[0].get_ydata()[110] == pytest.approx(exact.mean(), abs=0.01)


@pytest.mark.parametrize("shape", ["normal", "rounded", "censored", "skewed"])
def test_only_a_misfit_leaves_the_predictive_band(ax, shape):
    values = np.random.default_rng(0).normal([[0], [1]], 1, (2, 400))
    samples = {
        "normal": values,
        "rounded": values.round(),
        "censored": [bm.Sample(v.clip(0), censoring=-1 * (v < 0)) for v in values],
        "skewed": np.exp(values),
    }[shape]
    data = bm.ThreeSamples(*samples, [], resolution=1 if shape == "rounded" else None)
    plots.predictive_check(quick_fit(data), ax=ax)
    corners, outside = ax.collections[0].get_paths()[0].vertices, []
    for x, y in ax.lines[1].get_xydata():
        limits = corners[corners[:, 0] == x, 1]
        outside.append(not limits.min() - 1e-9 <= y <= limits.max() + 1e-9)
    assert np.mean(outside) > 0.5 if shape == "skewed" else np.mean(outside) < 0.2


def test_forest_marks_are_the_rows_of_the_table(ax, comparison):
    rows = comparison[comparison["mixture"] == "雌"].copy()
    rows.loc["EL quadratic", ["estimate", "low", "high"]] = np.nan
    plots.comparison(rows, ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == rows.index.tolist()
    assert_allclose([line.get_xdata() for line in ax.lines[::2]], rows[["low", "high"]][:4])
    assert_allclose([line.get_ydata()[0] for line in ax.lines[1::2]], ax.get_yticks()[:4])
    assert "no answer" in texts(ax)


def test_a_known_share_has_no_interval(ax, data):
    plots.shares(quick_fit(data, proportion=0.4), ax=ax)
    assert [list(line.get_xdata()) for line in ax.lines] == [[0.4], [0.4]]


def test_profiles_cross_the_cutoff_at_qins_published_limits(ax):
    plots.profile(bm.el.tilt(bm.examples.anderson(), basis="linear"), ax=ax)
    for line, published in zip(ax.lines, (0.658, 0.538), strict=False):
        shares, ratios = line.get_xydata()[line.get_xdata() > 0.2].T
        assert np.interp(3.8415, ratios, shares) == pytest.approx(published, abs=0.002)
    assert_allclose([line.get_ydata()[0] for line in ax.lines[2:]], [2.7055, 3.8415], atol=1e-4)


def test_cdfs_are_thinned_but_true(ax):
    x, y, z = np.random.default_rng(0).normal([[0], [1], [0.5]], 1, (3, 3000))
    observed = plots.cdfs(bm.el.tilt(bm.ThreeSamples(x, y, z)), ax=ax).lines[0].get_xydata()
    grid = np.linspace(-2, 2, 99)
    drawn = observed[np.searchsorted(observed[:, 0], grid) - 1, 1]
    assert_allclose(drawn, (x[:, None] <= grid).mean(axis=0), atol=0.002)
    assert len(observed) < 600


def test_cdfs_of_vectors_and_of_a_score_test(ax):
    x, y, z = np.random.default_rng(0).normal(np.array([0, 1, 0.5])[:, None, None], 1, (3, 40, 2))
    plots.cdfs(bm.el.tilt(bm.ThreeSamples(x, y, z)), ax=ax)
    assert "log odds" in ax.get_xlabel()
    ax.clear()
    assert len(plots.cdfs(bm.el.score_test(bm.examples.anderson(), 0.25), ax=ax).lines) == 2


def test_exact_quantiles_lie_on_the_qq_line_and_failures_are_counted(ax):
    exact = stats.chi2(1).ppf((np.arange(200) + 0.5) / 200)
    plots.ratio_qq([*exact[::-1], np.nan], ax=ax)
    assert_allclose(*ax.lines[0].get_data())
    assert "95.0% are under" in texts(ax)
    assert "1 more failed" in texts(ax)


def test_the_scan_shows_every_locus_and_the_threshold(ax, scan):
    first, second, threshold = plots.scan(scan, ax=ax).lines
    assert_allclose(np.concatenate([first.get_ydata(), second.get_ydata()]), scan.lod)
    assert first.get_xdata().max() < second.get_xdata().min()
    assert threshold.get_ydata()[0] == scan.threshold


def test_bad_input_names_its_remedy(data, analysis, comparison, levels):
    two = bm.ThreeSamples(data.x, data.y, [])
    skipped = bm.homogeneity_test(two, n_resamples=0, draws=100, rng=0)
    binomial = bm.el.compound(*levels, method="binomial")
    for attempt, message in [
        *((lambda name=name: getattr(plots, name)("text"), "") for name in plots.__all__),
        (lambda: plots.posterior(analysis.fit), "analyze or homogeneity_test"),
        (lambda: plots.calibration(skipped), "n_resamples above 0"),
        (lambda: plots.membership(skipped), "needs unlabelled data"),
        (lambda: plots.shares(skipped), "needs unlabelled data"),
        (lambda: plots.membership(analysis, mixture="other"), "Choose from"),
        (lambda: plots.comparison(comparison), "name one with"),
        (lambda: plots.samples(binomial), "ignores the levels"),
        (lambda: plots.samples(data, ax=[1, 2]), "one Matplotlib Axes"),
        (lambda: plots.ratio_qq([]), "no finite ratios"),
    ]:
        with pytest.raises(bm.InputError, match=message or None):
            attempt()
    assert pyplot.get_fignums() == []
