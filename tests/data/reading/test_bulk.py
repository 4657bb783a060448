"""Long runs of ordinary rows are read in bulk, and must give just what reading each row does."""

import io
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import bayesmix as bm
from bayesmix.data.reading import Format, Layout, body, columns, load_table, plain, read_samples
from bayesmix.data.reading.formats import delimited
from bayesmix.data.reading.summaries import removal
from tests.data.reading.untidy import untidy_table

CASES = Path(__file__).parents[2] / "cases"


@pytest.fixture
def in_miniature(monkeypatch):
    """So that a short table has many blocks, several grids, and a middle that is not searched."""
    for module in (body, columns, removal):
        monkeypatch.setattr(module, "BLOCK_ROWS", 4)
    monkeypatch.setattr(body, "_MOST_FOOTER_ROWS", 3)
    monkeypatch.setattr(body, "_SHORTEST_RUN", 14)
    monkeypatch.setattr(delimited, "_GRID_BYTES", 500)
    monkeypatch.setattr(removal, "_MOST_CELLS", 70)
    monkeypatch.setattr(removal, "_LAST_ROWS", 12)


def outcome(content, *, value, group, count=None, where=None, **form):
    """All that a reading gives, and what the search for summaries was shown."""
    layout, seen = Layout.checked(value=value, group=group, count=count), []
    find_captions = removal.find_captions

    def watched(rows, cells, *others):
        seen.append((rows, cells := list(cells)))
        return find_captions(rows, cells, *others)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(removal, "find_captions", watched)
        try:
            names = [*layout.columns, *(where or ())]
            table = load_table(io.BytesIO(content), names, Format(**form), layout.roles)
            seen += [table.all_lines.tolist(), list(table.columns[group].cells)]
            reading = read_samples(table.where(where), layout)
        except bm.InputError as error:
            return seen, str(error)
    arrays = [array.tobytes() for own in reading.observations.values() for array in own]
    return seen, reading.statement, repr(reading.data.warnings), arrays


def goes_in_bulk(content, **options):
    """Hold the two readings together, and say whether they went by different ways."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited.Text, "stretches", lambda text: [text()])
        careful = outcome(content, **options)
    with pytest.MonkeyPatch.context() as patch:
        calls, add = [], columns._GrowingColumn.add_numbers
        patch.setattr(columns._GrowingColumn, "add_numbers", lambda *a: calls.append(add(*a)))
        assert outcome(content, **options) == careful
    return bool(calls)


@pytest.mark.usefixtures("in_miniature")
@pytest.mark.parametrize("n_tables", [40, pytest.param(500, marks=pytest.mark.slow)])
def test_untidy_tables_are_read_alike(n_tables):
    tables = (untidy_table(np.random.default_rng(seed), 90) for seed in range(n_tables))
    assert sum(goes_in_bulk(content, **options) for content, options in tables) > 0.6 * n_tables


def test_untidy_tables_are_read_alike_in_blocks_of_full_size():
    tables = (untidy_table(np.random.default_rng(seed), 2500) for seed in range(5))
    assert sum(goes_in_bulk(content, **options) for content, options in tables) > 2


@pytest.mark.usefixtures("in_miniature")
def test_the_awkward_cases_are_read_alike():
    contents = [path.read_bytes() for path in sorted(CASES.rglob("*.csv"))]
    usual = [content for content in contents if b"group,value" in content[:40]]
    assert (
        sum(goes_in_bulk(each, value="value", group="group", separator=",") for each in usual) > 20
    )


def test_a_fault_deep_in_a_long_file_is_given_its_line(read):
    rows = ["A,1.5", "B,2.5", *(f",{k}.25" for k in range(3000))]
    rows[1500] = ",ND"
    with pytest.raises(bm.InputError, match=r'"ND" \(line 1502\)'):
        read("\r\n".join(["group,value", *rows]))


def test_only_plain_numbers_are_taken_for_plain():
    rng = np.random.default_rng(0)
    texts = [
        "".join(row[:n]) for n in range(7) for row in rng.choice([*"00129-.,+eE /:"], (900, 6))
    ]
    for marks in (".", ",", ".,"):
        is_plain = re.compile(rf"-?(0|[1-9][0-9]*)([{marks}][0-9]+)?([eE][-+]?[0-9]+)?").fullmatch
        found = plain.read_plain(np.array(texts, dtype=bytes), marks)
        assert found.is_plain.tolist() == [bool(is_plain(text)) for text in texts]


@pytest.mark.parametrize("has_long_double", {False, bool(plain._HAS_LONG_DOUBLE)})
def test_plain_numbers_have_the_bits_that_float_gives(monkeypatch, has_long_double):
    monkeypatch.setattr(plain, "_HAS_LONG_DOUBLE", has_long_double)
    rng = np.random.default_rng(0)
    numbers = (rng.normal(size=3000) * 10.0 ** rng.integers(-3, 19, 3000)).tolist()
    # Rounding twice goes wrong only close to halfway between two floats.
    halfway = [(Decimal(x) + Decimal(np.nextafter(x, 0))) / 2 for x in numbers]
    texts = [f"{Decimal(f'{x:.{n}g}'):f}" for n in (3, 16, 17, 18, 19, 21) for x in halfway]
    texts += [f"{x:.{n}e}" for n in (0, 6, 15, 18) for x in halfway]
    texts += [f"1.25e{power}" for power in range(-30, 30)]
    texts += [
        f"1e-{2**64 + 1}",
        "-0",
        "-0.0",
        "1e999",
        "-1.5E-320",
        str(2**53 + 1),
        "9" * 19,
        str(2**64 + 1),
        "0." + "0" * 30 + "1",
    ]
    found = plain.read_plain(np.array(texts, dtype=bytes), ".")
    assert found.is_plain.all()
    assert found.values.tobytes() == np.array([*map(float, texts)]).tobytes()


@pytest.mark.parametrize("options", [{"missing": "1e30"}, {"recode": {"1E30": "NA"}}])
def test_a_code_with_an_exponent_is_no_number(read, contents, options):
    data = read("group,value\nA,1\nB,2\n,1e30\n,3e1\n", **options)
    assert contents(data)["unlabelled"] == [30]
