import numpy as np
import pytest
from scipy import stats

import bayesmix as bm
from bayesmix.studies.catalogue import REAL, real_population
from bayesmix.studies.populations import Labelled
from bayesmix.studies.resampling import grid

PERFECT = bm.ThreeSamples([1], [0], [], names=("ill", "well"))


def wald(data, generator):
    share = data.z.counts @ data.z.values / data.z.size
    margin = 1.96 * np.sqrt(share * (1 - share) / data.z.size)
    return bm.Estimate(estimate=share, low=share - margin, high=share + margin)


def figures(method, data=PERFECT, n_replicates=20, **options):
    options = {"sizes": (20, 20, 30), "proportions": 0.05, "rng": 1, "workers": 1, **options}
    return bm.studies.coverage(data, method, n_replicates=n_replicates, **options).cells[0].figures


@pytest.mark.slow
def test_finds_the_exact_coverage_of_walds_interval():
    shares = np.arange(31) / 30
    holds = abs(shares - 0.05) <= 1.96 * np.sqrt(shares * (1 - shares) / 30)
    exact = {
        "coverage": stats.binom(30, 0.05).pmf(np.arange(31)) @ holds,
        "bias": 0,
        "rmse": np.sqrt(0.05 * 0.95 / 30),
    }
    simulated = figures(wald, n_replicates=1500)
    for name, value in exact.items():
        assert abs(simulated[name].value - value) < 4 * simulated[name].mcse


def test_methods_may_take_the_generator_in_any_way():
    expected = figures(bm.estimate_proportion)
    assert expected["coverage"].n_failed == 0
    assert figures(lambda data: bm.estimate_proportion(data)) == expected
    assert figures(lambda data, g: bm.estimate_proportion(data, rng=g).proportion) == expected


@pytest.mark.parametrize("method", [lambda d, g: 1 / 0, lambda d, g: bm.Estimate(estimate=0.05)])
def test_a_failure_counts_as_a_miss(method):
    coverage = figures(method)["coverage"]
    assert (coverage.value, coverage.n_failed) == (0, 20)


def test_a_checkpoint_knows_its_data_and_method(tmp_path):
    path = tmp_path / "c"
    assert figures(wald, checkpoint=path) == figures(wald, checkpoint=path)
    for method, data in [
        (bm.estimate_proportion, PERFECT),
        (wald, bm.ThreeSamples([2], [0], [], names=PERFECT.names)),
    ]:
        with pytest.raises(bm.InputError, match="another run"):
            figures(method, data, checkpoint=path)


@pytest.mark.parametrize(
    "options",
    [{"sizes": (1, 2)}, {"sizes": (1, 0, 3)}, {"sizes": [(1, 2, 3), (1,)]}, {"proportions": 35}],
)
def test_bad_input(options):
    with pytest.raises(bm.InputError):
        figures(wald, **options)


def test_draws_follow_counts_and_keep_censoring():
    x = bm.Sample([1, 2], counts=[3 * 10**9, 10**9], censoring=[-1, 0])
    population = Labelled(bm.ThreeSamples(x, [5], [], resolution=1))
    data = population.draw((100, 7, 40_000), 0.4, np.random.default_rng(1))
    assert [sample.size for sample in data.samples.values()] == [100, 7, 40_000]
    assert stats.chisquare(data.z.counts, [12_000, 4_000, 24_000]).pvalue > 0.001
    assert (data.z.censoring.tolist(), data.resolution) == ([-1, 0, 0], 1)


def test_whole_clusters_are_drawn_at_the_wanted_share():
    # Cluster k holds k + 1 copies of k from the first group, and one of -k from the second.
    k = np.arange(1, 6)
    x, y = bm.Sample(k, counts=k + 1, clusters=k), bm.Sample(-k, clusters=k)
    data = Labelled(bm.ThreeSamples(x, y, [])).draw((50, 9, 5000), 0.3, np.random.default_rng(2))
    cells = data.x.clusters
    assert cells.counts.tolist() == (data.x.values[cells.row] + 1).tolist()
    assert 50 <= data.x.size < 56
    assert not set(cells.labels) & set(data.y.clusters.labels)
    assert data.z.counts[data.z.values > 0].sum() / data.z.size == pytest.approx(0.3, abs=0.025)


@pytest.mark.slow
def test_real_populations_have_their_documented_sizes(shared):
    sets = {name: real_population(name, shared / "data").data for name in REAL}
    sizes = {name: (data.x.size, data.y.size) for name, data in sets.items()}
    assert sizes["halibut, age 11, Gulf"] == (145, 125)
    assert sizes["halibut, all ages"] == (10_314, 8_779)
    assert sizes["classifier score"] == (1769, 1698)
    assert sizes["serology, genetico"] == (60, 92)
    assert sizes["tuberculin"] == (436, 5628)
    assert sizes["urchin weight"] == (218, 203)


def test_a_grid_labels_each_combination_and_passes_its_levels_in_order():
    cells = grid(lambda *given: given, name={"one": 1, "two": 2}, sizes=[(3, 4)], share=[0.1, 0.9])
    assert [cell.replicate("rng") for cell in cells] == [
        (number, (3, 4), share, "rng") for number in (1, 2) for share in (0.1, 0.9)
    ]
    assert cells[1].labels == {"name": "one", "sizes": "3/4", "share": 0.9}
