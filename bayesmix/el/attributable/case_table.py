"""A table of cases and controls, as the two samples of an attributable fraction."""

from typing import NamedTuple

import numpy as np

from bayesmix.core.errors import InputError
from bayesmix.core.text import counted, listing, printable
from bayesmix.data.reading import Table, read_counts, read_numbers
from bayesmix.data.reading.cells import cell_text, key, natural_order, quoted, suggestion
from bayesmix.data.reading.unread_cells import require_no_errors
from bayesmix.data.sample import Sample
from bayesmix.warnings import BayesmixWarning, OmittedRowsWarning

_YES_AND_NO = (
    *(("yes", "no"), ("y", "n"), ("1", "0"), ("true", "false"), ("t", "f")),
    *(("positive", "negative"), ("febrile", "afebrile"), ("case", "control")),
)


class Cases(NamedTuple):
    mixture: Sample
    training: Sample
    names: tuple[str, str]
    statement: str
    warnings: list[BayesmixWarning]


def read_cases(
    table: Table,
    *,
    fever: str,
    density: str,
    count: str | None,
    mixture: str | None,
    training: str | None,
) -> Cases:
    """Sort the rows by their label in ``fever``. Rows with neither label are counted and named."""
    labels = table.labels(fever)
    spellings = {key(text): (text, codes) for text, codes in labels.spellings().items()}
    keys = _two_labels(
        table, fever, {k: text for k, (text, _) in spellings.items()}, mixture, training
    )
    names, codes = zip(*(spellings[label] for label in keys), strict=True)
    members = [np.isin(labels.codes, own) for own in codes]
    warnings = [*table.warnings, *table.merge_warnings(fever, labels, codes[0][1:] + codes[1][1:])]
    left_out = []
    require_no_errors(table, fever, labels, set(range(len(labels.texts))) - {*codes[0], *codes[1]})
    if (others := ~(members[0] | members[1])).any():
        sizes = np.bincount(labels.codes[others])
        kinds = listing(
            f"{sizes[code]:,} {quoted(labels.texts[code]) if labels.texts[code] else 'blank'}"
            for code in np.flatnonzero(sizes)
        )
        left_out.append(f"{counted(int(others.sum()), 'row')} with another {fever} ({kinds})")
        warnings.append(
            OmittedRowsWarning(
                printable(f"Left out {left_out[-1]}, on {table.place(others)}. ")
                + "Relabel any that belong to one of the two samples."
            )
        )
    numbers = read_numbers(table, density)
    counts = np.ones(len(table), dtype=np.int64) if count is None else read_counts(table, count)
    if (negative := (numbers.values < 0) & ~others).any():
        raise InputError(
            f"A density cannot be negative, but column {quoted(density)} is on "
            f"{table.place(negative)}. Correct it, or name codes for no value with --missing."
        )
    if (lacking := np.isnan(numbers.values) & ~others).any():
        left_out.append(counted(int(counts[lacking].sum()), "missing value"))
        warnings.append(
            OmittedRowsWarning(
                f"Left out {left_out[-1]}, on {table.place(lacking)}. If nothing was found in "
                "these, write 0: leaving zeros out biases the share."
            )
        )
    samples = [
        Sample(numbers.values[used], counts=counts[used], censoring=numbers.censoring[used])
        for used in (member & ~lacking for member in members)
    ]
    found = f"{samples[0].size:,} {names[0]} (the mixture), {samples[1].size:,} {names[1]}"
    statement = table.statement(found, tuple(left_out))
    warnings += numbers.warnings
    return Cases(samples[0], samples[1], (names[0], names[1]), statement, warnings)


def _two_labels(
    table: Table, column: str, texts: dict[str, str], mixture: str | None, training: str | None
) -> list[str]:
    """The keys of the mixture's and the training sample's labels. One not given must be plain."""
    present = listing(
        quoted(text) for text in sorted(filter(None, texts.values()), key=natural_order)
    )
    given = [None if name is None else key(cell_text(name)) for name in (mixture, training)]
    for name, label in zip((mixture, training), given, strict=True):
        if name is not None and label not in texts:
            raise InputError(
                f"No row has {quoted(name)} in column {quoted(column)}."
                f"{suggestion(name, texts.values())} Its labels are {present}."
            )
    if given[0] is not None and given[0] == given[1]:
        raise InputError("Give --mixture and --training different labels.")
    rest = texts.keys() - table.form.unknown_keys - set(given)
    if given == [None, None]:
        for pair in _YES_AND_NO:
            if rest == set(pair):
                return list(pair)
    elif None not in given or len(rest) == 1:
        return [rest.pop() if label is None else label for label in given]
    raise InputError(
        f"Column {quoted(column)} has the labels {present or 'none'}. Name that of the cases with "
        "--mixture and that of the people without the disease with --training."
    )
