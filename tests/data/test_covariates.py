"""Covariates in samples, and as a table gives them."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesmix as bm
from bayesmix.data.record import data_from_record, data_record
from bayesmix.data.sample import as_arguments

ROW = st.tuples(
    st.integers(0, 3), st.sampled_from([1.5, 2, None]), st.sampled_from(["a", "b", None])
)


def cells(sample):
    given = as_arguments(sample)
    return pd.DataFrame(given["covariates"]).assign(value=given["values"], n=given["counts"])


@given(st.lists(ROW, min_size=1), st.randoms())
def test_each_row_keeps_its_covariates_in_any_order_and_through_a_record(rows, random):
    def sample(rows):
        values, ages, kinds = zip(*rows, strict=True)
        return bm.Sample(values, covariates={"age": ages, "kind": kinds})

    data = bm.Samples({"x": [0], "y": [1]}, sample(rows))
    listed = data.covariates.astype(object).where(data.covariates.notna(), None)
    assert [*listed.itertuples(index=False, name=None)] == [row[1:] for row in rows]
    assert len(cells(data.z)) == len({*rows})
    for other in (sample(random.sample(rows, len(rows))), data_from_record(*data_record(data)).z):
        pd.testing.assert_frame_equal(cells(other), cells(data.z))


def read(*cells, **options):
    rows = [f"{n},{'w1' if n % 2 else 'w2'},{cell}" for n, cell in enumerate(cells)]
    text = io.StringIO("\n".join(["v,g,Age", "1,a,", "2,b,", *rows]))
    return bm.read_table(
        text, value="v", group="g", mixtures=["w1", "w2"], covariates="age", **options
    )


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["3", "4.5", "NA", ""], [3, 4.5, None, None]),
        (["20-29", "30-39", "80+"], ["20-29", "30-39", "80+"]),
        (["Male", "male", "Male", "none", "n/a"], ["Male", "Male", "Male", "none", None]),
        (["0", "1", "2", "3+"], ["0", "1", "2", "3+"]),
    ],
)
def test_a_column_is_numbers_or_a_factor_in_the_order_of_the_table(texts, expected):
    column = read(*texts).covariates["age"]
    assert column.astype(object).where(column.notna(), None).tolist() == expected
    assert column.index.tolist() == [*range(2, 2 + len(texts))]


@pytest.mark.parametrize(
    ("stray", "message", "remedy"),
    [("80+", "but also", {"recode": {"80+": 85}}), ("-999", "may be a code", {"missing": -999})],
)
def test_a_stray_among_numbers_is_asked_about(stray, message, remedy):
    with pytest.raises(bm.InputError, match=message):
        read(*range(20, 60), stray, stray)
    assert read(*range(20, 60), stray, stray, **remedy).covariates["age"].min() == 20


@pytest.mark.parametrize(
    ("covariates", "message"),
    [([1, 2], "by name"), ({"age": [1]}, "each of the 2"), ({"age": [1, np.inf]}, "infinite")],
)
def test_bad_covariates_are_explained(covariates, message):
    with pytest.raises(bm.InputError, match=message):
        bm.Sample([1, 2], covariates=covariates)


def test_covariates_alone_change_no_share():
    table, read = bm.examples.penguins_table(), {"value": "body_mass_g", "group": "sex"}
    plain, kept = (
        bm.estimate_proportion(table, covariates=c, **read) for c in (None, "bill_depth_mm")
    )
    assert kept.proportion == plain.proportion
