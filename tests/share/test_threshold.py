"""The analysis by a cut-off. All data are simulated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesmix as bm
from tests.share.simulated import ends, message, rows, severe, subsample

COUNTS = {"sensitivity": (103, 122), "specificity": (399, 401)}


@pytest.fixture(scope="module")
def sera():
    rng = np.random.default_rng(1)
    weights = rng.uniform(1, 5, 500)
    mixture = rows(rng, 500)[1].round(1)
    return rng.normal(0, 1, 70).round(1), rng.normal(2, 1, 50).round(1), mixture, weights


def test_the_share_is_rogan_and_gladen_s_and_ours_stands_beside_it(sera):
    negative, positive, mixture, weights = sera
    data = bm.ThreeSamples(
        negative, positive, bm.Sample(mixture, weights=weights), names=("n", "p")
    )
    result = bm.estimate_proportion(data, threshold=1)
    cut, n_right = result.threshold, (positive >= 1).sum()
    sensitivity, specificity = n_right / 50, (negative < 1).mean()
    apparent = np.average(mixture >= 1, weights=weights)
    assert cut.positive == "p"
    assert result.total["p"].estimate == pytest.approx(
        (apparent + specificity - 1) / (sensitivity + specificity - 1)
    )
    assert_allclose(
        [cut.specificity.estimate, cut.apparent["unlabelled"].estimate], [specificity, apparent]
    )
    jeffreys = stats.beta(n_right + 0.5, 50.5 - n_right).interval(0.95)
    assert_allclose(ends(cut.sensitivity), [sensitivity, *jeffreys], atol=0.002)
    assert cut.uncut == bm.estimate_proportion(data).shares
    assert result.accuracy.confusion["p"]["p"] == pytest.approx(sensitivity)


@pytest.mark.parametrize("published", [["sensitivity"], ["specificity"], [*COUNTS]], ids=str)
def test_published_counts_give_what_their_rows_would(sera, published):
    groups = {"p": bm.Sample([3, 0], counts=[103, 19]), "n": bm.Sample([0, 3], counts=[399, 2])}
    mixture = 3.0 * (sera[2] >= 1)
    expected = bm.estimate_proportion(bm.Samples(groups, mixture), threshold=1)
    groups |= {name: None for name, rate in zip("pn", COUNTS, strict=True) if rate in published}
    validation = {rate: COUNTS[rate] for rate in published}
    found = bm.estimate_proportion(bm.Samples(groups, mixture), threshold=1, validation=validation)
    assert_allclose(ends(found.proportion), ends(expected.proportion), atol=1e-9)
    assert_allclose(ends(found.threshold.specificity), ends(expected.threshold.specificity))
    assert not found.warnings


def test_a_survey_with_fewer_positives_than_the_test_s_errors_is_flagged():
    data = bm.Samples({"p": None, "n": None}, bm.Sample([0, 2], counts=[4990, 10]))
    validation = {"sensitivity": (90, 100), "specificity": (900, 1000)}
    result = bm.estimate_proportion(data, threshold=1, validation=validation)
    assert [warning.kind for warning in result.warnings] == ["not_a_mixture"]


def test_verifying_mostly_the_positives_does_not_bias_the_rates():
    rng = np.random.default_rng(2)
    group, values = rows(rng, 40_000)
    data = subsample(group, values, rng.random(40_000) < np.where(values >= 1, 0.5, 0.05))
    result = bm.estimate_proportion(data, threshold=1)
    for rate in (result.threshold.sensitivity, result.threshold.specificity):
        assert rate.estimate == pytest.approx(stats.norm.cdf(1), abs=0.02)
    assert result.total["a"].estimate == pytest.approx(0.3, abs=0.015)


def test_mild_cases_above_the_cut_off_do_not_put_the_blame_on_the_negatives():
    data = severe(np.random.default_rng(3), (60, 90, 1000))
    low, high = (bm.estimate_proportion(data, threshold=value) for value in (1, 5))
    assert "rows of negative" not in message(low, "untypical_labels")
    assert "rows of positive look more extreme" in message(high, "untypical_labels")


def test_what_a_cut_off_cannot_divide_is_refused(sera):
    limited = bm.Sample([0.5, 2, 3], censoring=[0, -1, 0])
    with pytest.raises(bm.InputError, match="limits of 1 value do not say on which side of 1"):
        bm.estimate_proportion(bm.ThreeSamples(*sera[:2], limited), threshold=1)
    with pytest.raises(bm.InputError, match="cannot give the shares of 3 groups"):
        bm.estimate_proportion(bm.Samples(dict(zip("abc", sera, strict=False)), [1]), threshold=1)
    data = bm.Samples({"p": None, "n": None}, sera[2])
    with pytest.raises(bm.InputError, match="Give it as the threshold"):
        bm.estimate_proportion(data, validation=COUNTS)
    with pytest.raises(bm.InputError, match="read rightly for sensitivity"):
        bm.estimate_proportion(data, threshold=1, validation=COUNTS | {"sensitivity": (5, 4)})
