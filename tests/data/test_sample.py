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
    cells = with_values(sample, -sample.values).clusters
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
