import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayesmix as bm
from bayesmix.bayes.bins import binned


def normals(mean, size, seed, n_columns=1):
    return np.random.default_rng(seed).normal(mean, 1, (size, n_columns))


def below(values, limit):
    return bm.Sample(np.maximum(values[:, 0], limit), censoring=-1 * (values[:, 0] < limit))


def assert_same_rates(first, second):
    """Of two rows of counts, within four standard errors."""
    n, m = first.sum(), second.sum()
    assert_allclose(first / n, second / m, atol=4 * np.sqrt(0.25 * (1 / n + 1 / m)))


def test_a_row_is_like_a_group_or_unclear():
    data = bm.ThreeSamples(normals(0, 50, 0), normals(4, 50, 1), [-1] * 5 + [2] * 2 + [5] * 3)
    table = binned(data).table
    assert table[2].tolist() == [[5, 3, 2]]
    assert table.sum(axis=(1, 2)).tolist() == [50, 50, 10]


def test_useless_columns_do_not_flatter_the_labelled_rows():
    tables = [
        binned(bm.ThreeSamples(*(normals(0, 15, 2 * i + k, 10) for k in (0, 1)), [])).table[:, 0]
        for i in range(30)
    ]
    gains = [table[0, 0] + table[1, 1] - table[0, 1] - table[1, 0] for table in tables]
    assert np.mean(gains) < 3 * np.std(gains) / np.sqrt(30)


@pytest.mark.parametrize("n_typical", range(10, 19))
def test_a_common_value_has_one_bin_in_every_sample(n_typical):
    values, counts = [[0, 0], [1, 1]], [n_typical, 20 - n_typical]
    x, y = bm.Sample(values, counts=counts), bm.Sample(values, counts=[4, 16])
    table = binned(bm.ThreeSamples(x, y, {"as x": x, "as y": y})).table
    assert_array_equal(table[:2], table[2:])


@pytest.mark.parametrize("limits", [(0.5, -9, -9), (-9, -9, 1.5), (-1, 0, 1)])
def test_a_group_keeps_its_rates_under_another_limit(limits):
    samples = normals(0, 2000, 0), normals(2, 2000, 1), normals(0, 2000, 2)
    x, y, z = binned(bm.ThreeSamples(*map(below, samples, limits))).table[:, 0]
    assert_same_rates(x, z)
    assert y[1] > 3 * x[1]


def test_labelled_rows_take_the_missing_cells_of_the_mixture_and_count_once():
    x, y, z = normals(0, 2000, 0, 2), normals([1, 3], 2000, 1, 2), normals(0, 2000, 2, 2)
    z[::2, 1] = np.nan
    table = binned(bm.ThreeSamples(x, y, z)).table
    assert table.sum(axis=2).tolist() == [[2000]] * 3
    assert_same_rates(table[0, 0], table[2, 0])


def test_mixtures_with_different_columns_have_their_own_strata():
    x, y, z = normals(0, 2000, 0, 2), normals([1, 3], 2000, 1, 2), normals(0, 2000, 2, 2)
    table = binned(bm.ThreeSamples(x, y, {"both": z, "one": z * [1, np.nan]})).table
    assert table.shape == (4, 2, 3)
    for mixture in table[2:]:
        (stratum,) = np.flatnonzero(mixture.sum(axis=1))
        assert_same_rates(table[0, stratum], mixture[stratum])


def test_rows_that_share_no_column_with_the_labels_are_unclear():
    x, y = (normals(mean, 20, mean, 2) * [1, np.nan] for mean in (0, 9))
    table = binned(bm.ThreeSamples(x, y, [[np.nan, 1], [0, 1], [9, 1]])).table
    assert table[2].sum(axis=0).tolist() == [1, 1, 1]
