"""Names as times: each is read as it was meant, or not at all."""

import numpy as np
import pytest

import bayesmix as bm
from bayesmix.data.periods import as_axis, in_order, require_axis


def split(names):
    return names.split("|")


@pytest.mark.parametrize(
    ("names", "steps", "unit", "said"),
    [
        ("day -21|day -14|day -7", [7, 7], "", "minus"),
        ("D-7|D0|D+7", [7, 7], "", "minus"),
        ("day −2|day 0", [2], "", "minus"),
        ("14 days before|7 days before", [7], "", "before"),
        ("500|1,000|1,500", [500, 500], "", "thousands"),
        ("1|100|1,000", [99, 900], "", "thousands"),
        ("1 000 mg|2 000 mg", [1000], "", "thousands"),
        ("1.000|1.000.000", [999_000], "", "thousands"),
        ("202051|202052|202053|202101", [1, 1, 1], "week", "ISO"),
        ("202 052|202 053|202 101", [1, 1], "week", "ISO"),
        ("20,201,229|20,210,105", [7], "day", "year, month and day"),
        ("202052.0|202053.0|202101.0", [1, 1], "week", "ISO"),
        ("51.0|52.0|1.0", [1, 1], "week", "52 weeks"),
        ("wk202152|wk202201", [1], "week", "ISO"),
        ("202011|202012|202101", [1, 1], "month", "months"),
        ("20219|202110|202111", [1, 1], "week or month", "one year"),
        ("112020|122020|12021", [1, 1], "month", "months"),
        ("20201229|20210105", [7], "day", "year, month and day"),
        ("29122020|5012021", [7], "day", "day first"),
        ("11.2020|12.2020|01.2021", [1, 1], "month", "months"),
        ("11.202|12.202|1.2021", [1, 1], "month", "months"),
        ("52/2021|1/2022", [1], "week", "ISO"),
        ("2021.8|2021.9|2021.10", [1, 1], "week or month", "one year"),
        ("2020.11|2020.12|2021.1", [1, 1], "month", "months"),
        ("2020.09|2020.1|2020.11|2020.12|2021.01", [1] * 4, "month", "months"),
        ("2020.52|2020.53|2021.01", [1, 1], "week", "ISO"),
        ("2009-10|2010-11|2011-12", [1, 1], "year", "seasons"),
        ("1999/00|2001/02", [2], "year", "seasons"),
        ("FY2019–2020|FY2020–2021", [1], "year", "seasons"),
        ("Dec-20|Jan-21|Feb-21", [1, 1], "month", "short year"),
        ("Dec-99|Jan-00", [1], "month", "short year"),
        ("28 Dec|4 Jan|11 Jan", [7, 7], "day", "across"),
        ("14/03/21|21/03/21|28/03/21", [7, 7], "day", "day first"),
        ("12/28/20|1/4/21", [7], "day", "month first"),
        ("5-9|10-14|15-19", [5, 5], "", "midpoint"),
        ("[0,5)|[5,10)", [5], "", "midpoint"),
        ("0 to 4 years|5 to 14 years", [7.5], "", "midpoint"),
        ("51|52|53|1|2", [1] * 4, "week", "53 weeks"),
        ("week 44|week 48|week 52|week 4", [4] * 3, "week", "52 weeks"),
        ("11|12|1|2", [1] * 3, "month", "across"),
        ("Nov|December|Jan", [1, 1], "month", "across"),
        ("Mar|Apr|Sept", [1, 5], "month", "one year"),
        ("Q4|Q1|Q2", [1, 1], "quarter", "across"),
        ("2025-W52|2025-W53|2026-W01", [1, 1], "week", "epidemiological"),
        ("2026-W51|2026-W52|2027-W01", [1, 1], "week", "epidemiological"),
    ],
)
def test_periods_are_read_as_meant_and_say_how(names, steps, unit, said):
    axis = as_axis(split(names))
    assert (np.diff(axis.times).tolist(), axis.unit) == (steps, unit)
    assert said in axis.reading


@pytest.mark.parametrize(
    "names",
    [
        *("1996|1999|2021", "2021|2019|2020", "1|2|3|4|5|6|7|8|9|10|11|12", "1|3|6|12", "1|12"),
        *("0|4|12|52", "1|10|50", "50|5|10", "-2|-1|0.5", "1e-05|0.001", "1.125|2.375|4"),
        *("2020.5|2021|2021.5", "2020.25|2020.5|2020.75", "2020.5|2021.25", "2019.3|2020.1"),
        *("2021.08|2021.17|2021.25", "100000|200000|500000", "12000|22000", "20203|20211"),
        *("1.2000|2.2000", "1000000|2000000", "100101|100102"),
    ],
)
def test_plain_numbers_stay_as_they_are(names):
    assert as_axis(split(names)) == (tuple(map(float, split(names))), "", "")


@pytest.mark.parametrize(
    ("names", "first", "second"),
    [
        ("1|2|3|51|52|53", "plain numbers", "order 51, 52, 53, 1, 2 and 3"),
        ("1|2|11|12", "plain numbers", "months that run across"),
        ("Jan|Feb|Nov|Dec", "months of one year", "order Nov, Dec, Jan and Feb"),
        ("202001|202002|202101|202102", "months", "weeks"),
        ("2021.8|2021.9|2021.1", "decimal years", "order 2021.8, 2021.9 and 2021.1"),
        ("2021.3|2021.6|2021.12", "decimal years", "months"),
        ("01/02/21|01/03/21", "day first", "month first"),
        ("21-03-14|21-03-21", "day first", "year first"),
        ("Jan-07|Jan-14", "short year", "days"),
        ("day-21|day-14", "after a hyphen", "negative"),
        ("202.052|202.053|202.101", "decimal points", "ISO weeks"),
        ("1,000|2,000", "decimal commas", "thousands"),
        ("500|1.000|1.500", "decimal points", "thousands"),
    ],
)
def test_two_readings_are_refused_with_both(names, first, second):
    assert as_axis(split(names)) is None
    assert as_axis(in_order(split(names))) is None
    with pytest.raises(bm.InputError, match=f"could be read as .*{first}.*; or as .*{second}"):
        require_axis(split(names), "periods")


def test_the_name_of_a_column_can_raise_a_doubt():
    names = ["4", "8", "44", "48", "52"]
    assert require_axis(names, "values", "dose").times == (4, 8, 44, 48, 52)
    with pytest.raises(bm.InputError, match="across the end of a year"):
        require_axis(names, "values", "epi_week")


@pytest.mark.parametrize(
    "names", ["5-9|8-12", "0-4|5+", "2021-W53|2022-W01", "202152|202153|202201", "1e999|2", "a|b"]
)
def test_other_names_are_no_periods(names):
    assert in_order(split(names)) is None
