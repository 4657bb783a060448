"""Simulated tables, clean or with a few of the flaws that real files have."""

import numpy as np

_FORMATS = ("{!r}", "{:.0f}", "{:.1f}", "{:.2f}", "{:.3f}", "{:.4f}", "{:.17g}", "{:.6e}")
_VALUES = (
    *("", "NA", "<0.5", ">=100", "-999", "1,5", "1.234", "007", "+3", "-0", "1e3", "1e999", ".5"),
    *("5.", "-", "1.2.3", "1-2", "33 g", "2 kg", "*2.5", "−2", "１２", "ND", "inf", "nan", " 4"),
    *("4 ", "1_0", "#UNCALCULATED!", "#DIV/0!", "1" * 30, "0." + "3" * 70, "12345678901234567890"),
)
_LABELS = ("NA", "a", " A", "B ", "U", "C", "?", "é", "Total", "#REF!", "x" * 70, "x" * 70 + "y")
_QUOTED = (
    '"4"',
    '""',
    '"A"',
    ' "A"',
    '"A" ',
    '"1,5"',
    '"a;b"',
    '"a""b"',
    '"a\nb"',
    '5"',
    '"',
    '" A"',
)
_LINES = ("", " ", "# a note", "Source: the survey", "\x1a", "\ufeff", "1", "\r", "---")


def untidy_table(rng: np.random.Generator, n_rows: int) -> tuple[bytes, dict]:
    """The file, and the options that read it."""

    def pick(choices):
        return choices[rng.integers(len(choices))]

    names = ["value", "group", *(name for name in ("b", "id", "site", "n") if rng.random() < 0.25)]
    names = rng.permutation(names).tolist()
    labels = ["A"] * 9 + ["B"] * 9 + [pick(("", "", "NA"))] * (n_rows - 18)
    form, scale = pick(_FORMATS), pick((1, 30, 1000))
    columns = {
        "value": [*map(form.format, (scale * rng.normal(2, size=n_rows)).tolist())],
        "group": rng.permutation(labels).tolist() if rng.random() < 0.3 else labels,
        "b": [*map(pick(_FORMATS).format, rng.normal(size=n_rows).tolist())],
        "id": [f"S{i}" for i in range(n_rows)],
        "site": rng.choice(["North bay", "South", "Île"], n_rows).tolist(),
        "n": rng.integers(4, size=n_rows).astype(str).tolist(),
    }
    total = sum(map(float, columns["value"]))
    separator = pick(",,,;\t|")
    if separator != "," and rng.random() < 0.4:
        columns["value"] = [cell.replace(".", ",") for cell in columns["value"]]
    for name in names:
        dress = pick(("{}",) * 10 + ('"{}"', " {}"))
        columns[name] = [*map(dress.format, columns[name])]
    rows = [names, *map(list, zip(*(columns[name] for name in names), strict=True))]

    def row_of(**cells):
        return [cells.get(name, "") for name in names]

    for _ in range(pick((0, 1, 1, 2, 3, 5))):
        at = pick((1, len(rows) - 1, *rng.integers(1, len(rows), 4)))
        cells = dict(zip(names, rows[at], strict=False))
        replacing = (
            row_of(**cells | {"value": pick(_VALUES)}),
            row_of(**cells | {"value": pick(_VALUES)}),
            row_of(**cells | {"group": pick(_LABELS)}),
            row_of(**cells | {pick(names): pick(_QUOTED)}),
            pick((rows[at][:-1], [*rows[at], ""], [*rows[at], "9"])),
        )
        added = (
            [pick(_LINES)],
            pick((row_of(), row_of(**{names[0]: "# a note"}), names, names[::-1])),
            row_of(value="(mm)"),
            row_of(value=f"{total:.4f}", group=pick(("Total", "")), id="Total"),
            row_of(value=f"{total / n_rows:.4f}", group="Mittelwert"),
        )
        if rng.random() < 0.5:
            rows[at] = pick(replacing)
        else:
            rows.insert(at + (at > 1), pick(added))
    top = pick(([],) * 6 + ([f"sep={separator}"], ["A simulated survey", ""]))
    ending = pick(("\n", "\n", "\r\n"))
    text = ending.join([*top, *map(separator.join, rows)]) + pick((ending, ending, "", ending * 2))
    options = {"value": ["value", "b"] if "b" in names else "value", "group": "group"}
    options |= {"count": "n"} if "n" in names else {}
    options |= {"where": {"site": "South"}} if "site" in names and rng.random() < 0.3 else {}
    options |= pick(
        ({},) * 6 + ({"missing": ["-999", "NA"]}, {"recode": {"ND": "<1", 2: 3}}, {"decimal": "."})
    )
    encoding = pick(("utf-8", "utf-8", "utf-8", "utf-8-sig", "cp1252"))
    return text.encode(encoding, "replace"), options | {"separator": separator}
