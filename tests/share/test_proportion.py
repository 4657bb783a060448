import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import bayesmix as bm
from bayesmix.studies.baseline import rank_baseline
from bayesmix.studies.catalogue import SIMULATED
from tests.share.simulated import message


def ends(estimate):
    return np.array([estimate.low, estimate.estimate, estimate.high])


def share(*samples, **options):
    return ends(bm.estimate_proportion(bm.ThreeSamples(*samples), **options).proportion)


def kinds(data):
    return {warning.kind for warning in bm.estimate_proportion(data).warnings}


def binary(positives, size):
    return bm.Sample([1, 0], counts=[positives, size - positives])


def normals(seed, sizes=(30, 30, 200), share=0.3):
    data = SIMULATED["normals 3 SD apart"].draw(sizes, share, np.random.default_rng(seed))
    return [np.array(sample.values) for sample in data.samples.values()]


def assert_covers(hits):
    assert np.mean(hits) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(hits))


@pytest.mark.slow
@pytest.mark.parametrize("name", SIMULATED)
def test_covers_on_every_shape(name):
    rng, hits = np.random.default_rng(1), []
    for truth in np.tile([0.05, 0.35, 0.8], 30):
        found = bm.estimate_proportion(SIMULATED[name].draw((14, 26, 168), truth, rng)).proportion
        hits.append(found.low <= truth <= found.high)
    assert_covers(hits)


@pytest.mark.parametrize(
    ("name", "most"),
    [("normals 1.5 SD apart", 1.05), ("normals 3 SD apart", 0.85), ("normals, SD 3 to 1", 0.5)],
)
def test_width_against_plain_ranks(name, most):
    rng = np.random.default_rng(2)
    sets = [SIMULATED[name].draw((50, 50, 1000), 0.35, rng) for _ in range(50)]
    ours = sum(np.ptp(ends(bm.estimate_proportion(data).proportion)) for data in sets)
    assert ours < most * sum(np.ptp(ends(rank_baseline(data, rng))) for data in sets)


def test_the_baseline_has_its_known_width():
    # An independent prototype gave 0.31 for this design.
    rng = np.random.default_rng(3)
    sets = [SIMULATED["normals 3 SD apart"].draw((14, 26, 168), 0.35, rng) for _ in range(200)]
    widths = [np.ptp(ends(rank_baseline(data, rng))) for data in sets]
    assert np.mean(widths) == pytest.approx(0.31, abs=0.015)


@pytest.mark.parametrize("size", [10**5, 10**9, 10**15])
@pytest.mark.parametrize("level", [0.8, 0.99])
def test_large_binary_samples_match_the_delta_method(size, level):
    rates = np.array([0.9, 0.05, 0.3])
    truth = 0.25 / 0.85
    error = np.sqrt([truth**2, (1 - truth) ** 2, 1] @ (rates * (1 - rates)) / size) / 0.85
    low, estimate, high = share(*(binary(round(p * size), size) for p in rates), level=level)
    assert estimate == pytest.approx(truth, abs=1e-12)
    assert_allclose([truth - low, high - truth], stats.norm.isf((1 - level) / 2) * error, rtol=0.01)


def test_perfect_controls_leave_the_binomial_interval():
    found = share(binary(10**9, 10**9), binary(0, 10**9), binary(15, 50))
    assert_allclose(found[[0, 2]], stats.beta(15.5, 35.5).interval(0.95), atol=0.006)


small_samples = st.lists(st.integers(-6, 12), min_size=1, max_size=40).map(np.array)


@given(small_samples, small_samples, small_samples, st.integers(0, 15))
def test_symmetries(x, y, z, gap):
    x = x + gap
    low, estimate, high = found = share(x, y, z)
    assert 0 <= low <= estimate <= high <= 1
    assert high > low
    assert_allclose(share(y, x, z), 1 - found[::-1], atol=1e-6)
    for change in (lambda v: 1e8 + v / 8, lambda v: v * 1e-200, lambda v: v[::-1] * -1e200):
        assert_allclose(share(change(x), change(y), change(z)), found, atol=1e-6)
    alone = [bm.Sample(v, clusters=100 * k + np.arange(len(v))) for k, v in enumerate((x, y, z))]
    assert_allclose(share(*alone), found, atol=1e-6)


def test_a_mixture_beyond_both_groups_may_be_of_either():
    x, y, _ = normals(4)
    low, estimate, high = share(x, y, np.full(10_000, y.min() - 5))
    assert low == 0 < estimate < 0.5 < high


def test_the_seed_changes_nothing_and_the_level_does():
    samples = normals(5)
    assert share(*samples, rng=1).tolist() == share(*samples, rng=2).tolist()
    assert np.ptp(share(*samples, level=0.5)) < np.ptp(share(*samples)) / 2


def test_censored_values_are_tied_at_the_limit():
    samples = normals(6)
    censored = [bm.Sample(np.maximum(v, 0.5), censoring=-1 * (v < 0.5)) for v in samples]
    assert_allclose(share(*censored), share(*(np.maximum(v, 0.5) for v in samples)), atol=1e-9)
    assert kinds(bm.ThreeSamples(*censored)) == {"censored"}


def test_several_mixtures_get_the_shares_that_they_would_alone():
    x, y, z = normals(7)
    mixtures = {"a": z, "b": normals(8, share=0.7)[2], "c": y}
    result = bm.estimate_proportion(bm.ThreeSamples(x, y, mixtures))
    for name, values in mixtures.items():
        found, alone = ends(result.proportions[name]), share(x, y, values)
        assert found[1] == alone[1]
        assert_allclose(
            found, alone, atol=0.04 * np.ptp(alone)
        )  # an end's error is 1% of the width
    assert list(result.differences) == [("a", "b"), ("a", "c"), ("b", "c")]
    gap = result.differences["a", "b"]
    assert gap.estimate == result.proportions["a"].estimate - result.proportions["b"].estimate
    assert gap.low < -0.4 < gap.high < 0
    swapped = bm.estimate_proportion(bm.ThreeSamples(y, x, mixtures)).differences["a", "b"]
    assert_allclose(ends(swapped), -ends(gap)[::-1], atol=1e-6)
    assert json.loads(json.dumps(result.to_dict()))["differences"][0]["mixtures"] == ["a", "b"]
    assert "a minus b" in str(result)


def test_a_difference_matches_the_delta_method():
    n = 10**6
    mixtures = {"a": binary(3 * n // 10, n), "b": binary(n // 2, n)}
    data = bm.ThreeSamples(binary(9 * n // 10, n), binary(n // 10, n), mixtures)
    error = np.sqrt((0.21 + 0.25 + 0.25**2 * 0.18) / n) / 0.8
    found = ends(bm.estimate_proportion(data).differences["a", "b"])
    assert_allclose(found, -0.25 + 1.96 * error * np.array([-1, 0, 1]), atol=error / 50)


def assays(rng, size, positive, drift=1.0):
    """Tight negatives, scaled by `drift`, and positives of which an eighth read like negatives."""
    negatives = drift * rng.lognormal(-3, 0.4, size)
    positives = np.where(
        rng.random(size) < 1 / 8, rng.lognormal(-2.5, 0.8, size), rng.uniform(3, 25, size)
    )
    return np.where(rng.random(size) < positive, positives, negatives)


@pytest.mark.slow
@pytest.mark.parametrize("drift", [0.3, 4])
def test_the_interval_survives_a_drift_within_a_tight_group(drift):
    rng, hits, slight, errors = np.random.default_rng(14), [], [], []
    for _ in range(80):
        mixtures = {"a": assays(rng, 1000, 0.3, drift), "b": assays(rng, 1000, 0.2)}
        data = bm.ThreeSamples(assays(rng, 60, 1), assays(rng, 90, 0), mixtures)
        result = bm.estimate_proportion(data)
        assert "of a lies" in str(result)
        slight.append("of a lies a little to one side" in message(result, "not_a_mixture"))
        errors.append(abs(result.proportions["a"].estimate - 0.3))
        gap = result.differences["a", "b"]
        hits.append([result.proportions["a"].contains(0.3), gap.contains(0.1)])
    assert np.mean(slight) > 0.75
    assert np.mean(errors) < 0.04  # 0.02 would be expected with no drift
    for column in np.transpose(hits):
        assert_covers(column)


def test_the_serology_waves_agree_with_counting_at_the_assays_cut_off(shared):
    waves = ["wave1", "wave1.5", "wave2", "wave3"]
    data = bm.read_table(
        shared / "data" / "serology_spb.csv",
        value="value",
        group="group",
        groups=("positive", "negative"),
        mixtures=waves,
        where={"assay": "genetico"},
    )
    result = bm.estimate_proportion(data)
    # The cut-off of 1.0 finds 52 of the 60 positive controls, and no negative one.
    counted = np.array([0.105, 0.137, 0.228, 0.583]) * 60 / 52
    assert_allclose([result.proportions[wave].estimate for wave in waves], counted, atol=0.03)
    for gap in result.differences.values():
        assert 0.3 < (gap.estimate - gap.low) / (gap.high - gap.low) < 0.7


@given(small_samples, small_samples, small_samples, small_samples, st.integers(0, 15))
def test_a_difference_has_a_margin_on_each_side(x, y, a, b, gap):
    def difference(**mixtures):
        result = bm.estimate_proportion(bm.ThreeSamples(x + gap, y, mixtures))
        return ends(result.differences[tuple(mixtures)])

    low, estimate, high = found = difference(a=a, b=b + gap)
    assert -1 <= low < estimate or low == estimate == -1
    assert estimate < high <= 1 or high == estimate == 1
    assert_allclose(difference(b=b + gap, a=a), -found[::-1], atol=1e-9)


@pytest.mark.parametrize("size", [14, 50])
def test_clean_controls_do_not_rule_out_a_rate_that_they_could_easily_miss(size):
    missed = 1 - 0.1 ** (1 / size)  # one sample in ten would show none
    low, _, _ = share(binary(10**9, 10**9), binary(0, size), binary(3 * 10**8, 10**9))
    assert low < (0.3 - missed) / (1 - missed)


@pytest.mark.slow
def test_differences_cover():
    rng, hits = np.random.default_rng(9), []
    population = SIMULATED["misread controls"]
    for truth in np.tile([0.05, 0.3, 0.9], 70):
        data = population.draw((14, 26, 168), truth, rng)
        mixtures = {"a": data.z, "b": population.sample(100, 0.3, rng)}
        gap = bm.estimate_proportion(bm.ThreeSamples(data.x, data.y, mixtures)).differences
        hits.append(gap["a", "b"].low <= truth - 0.3 <= gap["a", "b"].high)
    assert_covers(hits)


def in_clusters(rng, *, shared, n_clusters=25, size=12):
    """Groups 2 apart, with an effect of SD 1 for each cluster and a true share of 0.4."""
    cluster, effects = np.repeat(np.arange(n_clusters), size), rng.normal(size=(3, n_clusters))
    samples = []
    for k, chance in enumerate((1, 0, 0.4)):
        k = 0 if shared else k
        values = rng.normal(2 * (rng.random(len(cluster)) < chance) + effects[k, cluster], 0.7)
        samples.append(bm.Sample(values, clusters=cluster + 1000 * k))
    return samples


@pytest.mark.slow
def test_clusters_restore_coverage_and_shared_ones_cancel():
    rng, found = np.random.default_rng(10), {"apart": [], "shared": [], "ignored": []}
    for _ in range(100):
        apart = in_clusters(rng, shared=False)
        found["apart"].append(share(*apart))
        found["ignored"].append(share(*(sample.values for sample in apart)))
        found["shared"].append(share(*in_clusters(rng, shared=True)))
    hits = {name: [low <= 0.4 <= high for low, _, high in rows] for name, rows in found.items()}
    assert_covers(hits["apart"])
    assert_covers(hits["shared"])
    assert np.mean(hits["ignored"]) < 0.8
    assert np.ptp(found["shared"], axis=1).mean() < 0.8 * np.ptp(found["apart"], axis=1).mean()


def test_copies_within_a_cluster_add_nothing():
    samples = normals(11)
    copied = [
        bm.Sample(v, counts=np.full(len(v), 50), clusters=1000 * k + np.arange(len(v)))
        for k, v in enumerate(samples)
    ]
    assert_allclose(share(*copied), share(*samples), atol=1e-6)


@pytest.mark.parametrize("n_clusters", [1, 4])
def test_few_clusters_get_a_warning(n_clusters):
    samples = in_clusters(np.random.default_rng(12), shared=True, n_clusters=n_clusters)
    assert "clusters" in kinds(bm.ThreeSamples(*samples))
    assert np.ptp(share(*samples)) > 0.3


@pytest.mark.slow
def test_true_mixtures_rarely_raise_the_alarm_and_false_ones_do():
    rng, false_alarms, alarms = np.random.default_rng(13), 0, 0
    for _ in range(60):
        data = SIMULATED["normals 8 SD apart"].draw((50, 50, 1000), 0.35, rng)
        false_alarms += "not_a_mixture" in kinds(data)
        between = np.concatenate([data.z.values, rng.normal(4, 0.5, 400)])
        alarms += "not_a_mixture" in kinds(bm.ThreeSamples(data.x, data.y, between))
    assert false_alarms <= stats.binom(60, 0.01).ppf(0.999)
    assert alarms > 54


def test_exact_mixtures_of_billions_raise_no_alarm():
    x, y = np.array([5, 3, 1, 1]), np.array([1, 2, 3, 4])
    samples = [bm.Sample([0, 1, 2, 3], counts=c * 10**9) for c in (x, y, 37 * x + 63 * y)]
    assert kinds(bm.ThreeSamples(*samples)) == set()
    assert share(*samples)[1] == pytest.approx(0.37)


def test_warnings_are_raised_and_carried_forward():
    data = bm.ThreeSamples([1, 2, np.nan], [1, 2], [1, 2], nan_policy="omit")
    with pytest.warns(bm.BayesmixWarning) as raised:
        result = bm.estimate_proportion(data)
    assert [w.message for w in raised] == list(result.warnings)
    assert [w.kind for w in result.warnings] == ["omitted_rows", "small_sample", "unidentified"]
    assert ends(result.proportion).tolist() == [0, 0.5, 1]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1, 2], {}, "ThreeSamples"),
        (bm.ThreeSamples([1], [2], []), {}, "unlabelled"),
        (bm.ThreeSamples([1], [2], [1]), {"level": 95}, "level"),
        (bm.ThreeSamples([1], [2], [1]), {"rng": "a"}, "seed"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(bm.InputError, match=message):
        bm.estimate_proportion(data, **options)


def test_loads_nothing_slow():
    script = (
        "import sys, bayesmix as bm; bm.estimate_proportion(bm.ThreeSamples([1], [2], [1]));"
        "print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert not {b"scipy.stats", b"scipy.optimize", b"numba", b"pandas"} & {*loaded.stdout.split()}
