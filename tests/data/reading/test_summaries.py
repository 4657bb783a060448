"""Rows of means and totals are left out, and real rows that look like them are not."""

import numpy as np
import pytest

import bayesmix as bm

RNG = np.random.default_rng(0)
SAMPLES = {
    label: RNG.normal(mean, 6, size).round(1)
    for label, mean, size in (("A", 215, 12), ("B", 197, 15), ("", 205, 30))
}
EXPECTED = {label or "unlabelled": sorted(values) for label, values in SAMPLES.items()}
EVERY = np.concatenate(list(SAMPLES.values()))
STATISTICS = {
    "mean": np.mean,
    "sd": lambda v: v.std(ddof=1),
    "se": lambda v: v.std(ddof=1) / len(v) ** 0.5,
    "cv": lambda v: 100 * v.std(ddof=1) / v.mean(),
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "sum": np.sum,
    "n": len,
}


def summary(template, values, names, label="", digits=2):
    return [
        template.format(name=name, label=label, value=round(STATISTICS[statistic](values), digits))
        for statistic, name in names.items()
    ]


def table(under_each=lambda label, values: [], foot=(), top=(), ids=True):
    lines, number = ["id,group,value" if ids else "group,value", *top], 0
    for label, values in SAMPLES.items():
        for value in values:
            lines.append(f"B{(number := number + 1):02}," * ids + f"{label},{value}")
        lines += under_each(label, values)
    return "\n".join([*lines, *foot])


def each(template, names, **options):
    return lambda label, values: summary(template, values, names, label, **options)


ODD = {"mean": "Wastani", "sd": "Mchepuko"}
RANGE = {"min": "Ndogo", "max": "Kubwa"}
TABLES = {
    "captions in the identifiers": table(each("{name},,{value}", ODD)),
    "with the label filled": table(each("{name},{label},{value}", ODD)),
    "captions among the labels": table(each("{name},{value}", ODD), ids=False),
    "signs for captions": table(each("{name},,{value}", {"mean": "Ø", "sd": "±"})),
    "no captions": table(each(",,{value}", ODD)),
    "no captions or identifiers": table(each(",{value}", ODD), ids=False),
    "full precision": table(each("{name},,{value}", ODD, digits=15)),
    "whole numbers": table(each("{name},,{value}", ODD, digits=0)),
    "captions with numbers": table(each("{name} (n = 15),,{value}", ODD)),
    "a mean alone": table(each("{name},,{value}", {"mean": "Wastani"})),
    "with gaps": table(lambda *block: ["", *each("{name},,{value}", ODD)(*block), ""]),
    "every statistic": table(
        each("{name},,{value}", {s: f"takwimu {s[::-1]}x" for s in STATISTICS})
    ),
    "a range at the foot": table(foot=summary("{name},,{value}", EVERY, RANGE)),
    "a known word at the foot": table(foot=summary("{name},,{value}", EVERY, {"max": "Max"})),
    "a bare sum at the foot": table(foot=summary(",{value}", EVERY, {"sum": ""}), ids=False),
    "each group at the foot": table(
        foot=[
            line
            for label in "AB"
            for line in summary("{name} {label},,{value}", SAMPLES[label], ODD, label)
        ]
    ),
    "at the top": table(top=summary("{name},,{value}", EVERY, ODD)),
    "out of date": table(lambda label, values: ["Mittelwert,,200.1", "SD,,1.5", "CV,,0.7"]),
    "one of them out of date": table(
        lambda label, values: summary("{name},,{value}", values[label == "B" :], ODD)
    ),
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_summaries_are_left_out_with_their_lines(read, contents, text):
    data = read(text, groups=("A", "B"))
    assert contents(data) == EXPECTED
    assert [warning.kind for warning in data.warnings] == ["omitted_rows"]


@pytest.mark.parametrize("beside", ["caption,", ""])
def test_in_columns_of_their_own_too(read, contents, beside):
    columns = [[*v, round(v.mean(), 2), round(v.std(ddof=1), 2)] for v in SAMPLES.values()]
    rows = [",".join(str(c[k]) if k < len(c) else "" for c in columns) for k in range(32)]
    text = "\n".join([f"{beside}A,B,unlabelled", *("," * bool(beside) + row for row in rows)])
    data = read(text, value=None, group=None, groups=("A", "B"), mixtures="unlabelled")
    assert contents(data) == EXPECTED


def test_a_table_of_counts_loses_its_totals_and_its_weighted_mean(read, contents):
    rows = [f"{10 * k},{k % 4},{k % 5}" for k in range(1, 13)]
    text = "\n".join(["value,A,B", *rows, ",18,23"])
    data = read(text, group=None, count_columns=["A", "B"], groups=("A", "B"))
    assert (data.x.size, data.y.size) == (18, 23)
    assert "line 14, taken for" in data.warnings[0].message
    text = "group,value,n\nA,10,5\nA,20,7\nA,30,1\nMoyenne,16.92,13\nB,30,6\nB,40,9\n"
    assert read(text, count="n").x.size == 13


@pytest.mark.parametrize("digits", [0, 1, 15])
@pytest.mark.parametrize("statistic", ["mean", "median", "min", "max"])
@pytest.mark.parametrize("template", ["X9{n},{label},{value}", "X9{n},,{value}", "{label},{value}"])
def test_a_real_row_that_equals_a_statistic_stays(read, template, statistic, digits):
    def one_more(label, values):
        value = round(STATISTICS[statistic](values), digits)
        return [template.format(n=len(values), label=label, value=value)]

    data = read(table(one_more, ids=template.startswith("X")))
    assert (sum(sample.size for sample in data.samples.values()), data.warnings) == (60, ())


def test_a_named_mean_among_other_words_is_left_out(read, contents):
    rows = [f"{'ab'[k % 2]},{row}" for k, row in enumerate(table(ids=False).splitlines()[1:])]
    text = "\n".join(["site,group,value", *rows, f"Mean,,{EVERY.mean():.1f}"])
    assert contents(read(text)) == EXPECTED


def test_a_row_with_its_own_identifier_stays_and_a_suspicious_one_is_named(read):
    pair = summary("{name},,{value}", SAMPLES[""], {"mean": "B58", "sd": "B59"})
    data = read(table(foot=pair))
    assert data.z.size == 32
    assert "Kept lines 59 and 60 as data" in data.warnings[0].message


@pytest.mark.parametrize(
    "draw",
    [
        pytest.param(lambda rng, n: rng.poisson(2, n), marks=pytest.mark.slow),
        lambda rng, n: rng.integers(0, 2, n),
        lambda rng, n: rng.normal(0, 1, n).round(1),
        pytest.param(lambda rng, n: rng.normal(50, 5, n).round(), marks=pytest.mark.slow),
        pytest.param(lambda rng, n: rng.lognormal(0, 2, n).round(2), marks=pytest.mark.slow),
    ],
)
def test_no_row_of_a_clean_table_is_lost(read, draw):
    """Clean tables with all that can make a row stand out: notes, odd and absent identifiers."""
    rng = np.random.default_rng(1)
    for _ in range(60):
        n = int(rng.integers(8, 120))
        labels = np.append(["A", "B"], rng.choice(["A", "B", ""], n - 2))
        labels = np.sort(labels) if rng.random() < 0.5 else labels
        odd = rng.choice(["", "unbanded", "?"], n)
        ids = np.where(rng.random(n) < 0.05, odd, [f"B{k}" for k in range(n)])
        notes = rng.choice(["", "", "", "", "", "", "average", "thin", "n", "SE"], n)
        columns = {"id": ids, "group": labels, "value": draw(rng, n), "note": notes}
        kept = ["group", "value", *(name for name in ("id", "note") if rng.random() < 0.5)]
        rows = zip(*(columns[name] for name in kept), strict=True)
        data = read("\n".join(",".join(map(str, row)) for row in [kept, *rows]))
        assert sum(sample.size for sample in data.samples.values()) == n


@pytest.mark.parametrize(
    "rows", ["A,7 A,7 A,7 B,0", "A,0 B,1e-19 A,1 A,1e-19", "A,0 B,566 A,0 A,566"]
)
def test_a_lone_label_is_no_caption_for_a_tie(read, rows):
    assert read("\n".join(["group,value", *rows.split()])).y.size == 1


def test_the_foot_of_a_large_table_is_seen(read):
    values = np.random.default_rng(2).normal(50, 5, 120_000).round(2)
    rows = [f"R{k},{'AB'[k % 2]},{value}" for k, value in enumerate(values)]
    data = read("\n".join(["id,group,value", *rows, *summary("{name},,{value}", values, ODD)]))
    assert (data.x.size + data.y.size, data.mixtures) == (120_000, {})


def test_a_frame_is_read_as_its_file_is(cases):
    import pandas as pd

    frame = pd.read_csv(cases / "habits" / "summary_rows.csv")
    assert bm.read_table(frame, value="wing", group="sex").z.size == 40
