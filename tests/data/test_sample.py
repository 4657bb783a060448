from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayesmix import InputError, Sample
from bayesmix.data.sample import with_values


@given(st.lists(st.tuples(st.integers(-2, 2), st.integers(-1, 1), st.integers(0, 10**12))))
def test_rows_become_sorted_distinct_values_with_counts(rows):
    expected = Counter()
    for value, side, count in rows:
        expected[value, side] += count
    values, sides, counts = np.array(rows, dtype=int).reshape(-1, 3).T
    sample = Sample(values, counts=counts, censoring=sides)
    found = zip(zip(sample.values, sample.censoring, strict=True), sample.counts, strict=True)
    assert list(found) == sorted((+expected).items())


def test_vectors_are_merged_by_whole_rows():
    sample = Sample([[1, 2], [1, 0], [1, 2]])
    assert (sample.values.tolist(), sample.counts.tolist()) == ([[1, 0], [1, 2]], [1, 2])


def test_a_sample_is_a_read_only_copy():
    values = np.array([1.0, 2.0])
    sample = Sample(values)
    values[0] = 9
    assert sample.values.tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        sample.values[0] = 9


def test_clusters_follow_their_rows():
    sample = Sample([2, 1, 2, 2], clusters=["b", "a", "a", "b"])
    cells = with_values(sample, -sample.values, sample.censoring == 0).clusters
    assert cells.labels[cells.cluster].tolist() == ["a", "a", "b"]
    assert (cells.row.tolist(), cells.counts.tolist()) == ([0, 1, 0], [1, 1, 2])


@pytest.mark.parametrize(
    "values", [[1, None], pd.Series([1, None], dtype="Int64"), np.ma.array([1, 2], mask=[0, 1])]
)
def test_missing_values_raise_or_are_counted(values):
    with pytest.raises(InputError, match="index 1"):
        Sample(values)
    sample = Sample(values, counts=[2, 5], nan_policy="omit")
    assert (sample.size, sample.n_omitted) == (2, 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"values": [1, np.inf]}, "infinite"),
        ({"values": ["a"]}, "numbers"),
        ({"values": [1j]}, "numbers"),
        ({"values": 3}, "one row per observation"),
        ({"counts": [1]}, "each of the 2"),
        ({"counts": [1, 0.5]}, "whole numbers"),
        ({"counts": [1, np.inf]}, "limit"),
        ({"censoring": [True, False]}, "Code censoring"),
        ({"clusters": ["a", None]}, "cluster label is missing"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Sample(**{"values": [1, 2], **options})


def test_a_cluster_is_the_same_as_an_integer_and_as_a_float():
    labels = [[1], [1.0], np.array([1.0], dtype=object), ["1"], pd.Series([1], dtype="Float64")]
    assert {Sample([5], clusters=each).clusters.labels[0] for each in labels} == {"1"}
    assert Sample([5, 6], clusters=[1.5, 10.0]).clusters.labels.tolist() == ["1.5", "10"]


@pytest.mark.parametrize("convert", [pd.to_datetime, lambda d: pd.to_datetime(d, utc=True)])
def test_a_missing_date_is_no_cluster(convert):
    with pytest.raises(InputError, match=r"cluster label is missing \(at index 1 and 2"):
        Sample([1, 2, 3], clusters=convert(["2020-01-01", None, None]))


def test_an_inclusive_limit_is_a_row_of_its_own():
    sample = Sample([1, 1, 1, 1], censoring=[-1, -1, 0, -1], inclusive=[True, False, True, True])
    assert (sample.counts.tolist(), sample.inclusive.tolist()) == ([1, 2, 1], [False, True, False])
    assert Sample([1], inclusive=True).inclusive is None
    with pytest.raises(InputError, match="inclusive as True or False"):
        Sample([1, 2], censoring=[1, 1], inclusive=[1, 0, 1])


@pytest.mark.parametrize(("n_columns", "n_levels"), [(1, 9), (2, 3), (3, 40), (8, 200), (30, 200)])
def test_rows_are_sorted_and_merged_as_tuples_are(n_columns, n_levels):
    rng = np.random.default_rng(0)
    rows = rng.integers(-1, n_levels, (300, n_columns))[rng.integers(300, size=900)] / 4
    rows[:, 1:][rows[:, 1:] == 0] = np.inf  # stands for a missing cell, which sorts last
    expected = sorted(Counter(map(tuple, rows.tolist())).items())
    sample = Sample(np.where(np.isinf(rows), np.nan, rows))
    found = np.nan_to_num(sample.values, nan=np.inf).reshape(-1, n_columns).tolist()
    assert list(zip(map(tuple, found), sample.counts.tolist(), strict=True)) == expected
