"""Each row's probability of each group. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesmix as bm
from tests.share.simulated import exact, rows, severe


def of(mixture):
    return bm.estimate_proportion(bm.ThreeSamples(exact(0), exact(2), mixture))


@pytest.mark.parametrize(
    "mixture", [[0.2], [1.7, 2.6], [1.9, 2.2, 2.5, 3.0, 1.2], [-0.5, 0.3, 1.1, 2.0, 2.4]], ids=len
)
def test_a_small_batch_has_nearly_the_probabilities_of_a_uniform_prior(mixture):
    share = np.linspace(0, 1, 2001)[:, None]
    first, second = share * stats.norm.pdf(mixture), (1 - share) * stats.norm.pdf(mixture, 2)
    posterior = (first + second).prod(axis=1)
    expected = posterior @ (first / (first + second)) / posterior.sum()
    found = of(mixture).membership(mixture)[:, 0]
    # Ours knows no family, so it learns less of the share, and may be the less sure.
    assert found == pytest.approx(expected, abs=0.12)
    assert (np.abs(found - 0.5) < np.abs(expected - 0.5) + 0.05).all()


def test_rows_of_small_batches_are_right_as_often_as_they_say():
    rng, claimed, is_right = np.random.default_rng(0), [], []
    for _ in range(150):
        group, values = rows(rng, 5, rng.dirichlet([1, 1]))
        chances = of(values).membership(values)
        claimed += [*chances.max(axis=1)]
        is_right += [*(chances.argmax(axis=1) == group)]
    assert max(claimed) < 1
    assert np.mean(is_right) == pytest.approx(np.mean(claimed), abs=0.04)  # 3 errors


def test_centimetres_typed_for_millimetres_are_flagged():
    result = bm.estimate_proportion(bm.ThreeSamples(exact(90, 40, 3), exact(99, 40, 3), [92, 97]))
    assert result.outliers([9.4, 85, 94, 108, 940]).tolist() == [True, False, False, False, True]
    with pytest.warns(bm.BayesmixWarning, match="far from every labelled group, at index 0"):
        result.membership([9.4, 94])


def test_a_frame_s_columns_are_found_by_name_or_refused():
    rng = np.random.default_rng(1)
    x, y, z = (pd.DataFrame(rng.normal([at, 0], size=(50, 2)), columns=[*"ab"]) for at in (0, 2, 1))
    result = bm.estimate_proportion(bm.ThreeSamples(x, y, z))
    assert (result.membership(z[[*"ba"]].assign(id="a")) == result.membership(z.values)).all()
    with pytest.raises(bm.InputError, match="need a, once"):
        result.membership(z.rename(columns={"a": "A2"}))


def test_a_conflict_puts_in_doubt_only_the_rows_that_it_is_about():
    result = bm.estimate_proportion(severe(np.random.default_rng(4), (60, 90, 1000)))
    negative, mild, extreme = result.membership(np.exp([-1.2, 0.9, 3.2]))[:, 0]
    assert negative < 0.05 < 0.3 < mild < 0.7 < 0.9 < extreme
