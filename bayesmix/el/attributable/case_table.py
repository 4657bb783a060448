"""A table of cases and controls, as the two samples of an attributable fraction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayesmix.core.errors import InputError
from bayesmix.core.text import counted, listing, printable
from bayesmix.data.reading import Layout, Table, read_counts, read_numbers
from bayesmix.data.reading.attributes.survey import Survey
from bayesmix.data.reading.cells import cell_text, key, natural_order, quoted, suggestion
from bayesmix.data.reading.groups import require_no_errors
from bayesmix.data.reading.parts import Split, require_unused, split
from bayesmix.data.reading.table import Labels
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
    has_omissions: bool
    warnings: list[BayesmixWarning]


@dataclass(frozen=True)
class CaseColumns:
    """Where things are in the table, and the labels of the two samples if they were given."""

    fever: str
    density: str
    count: str | None
    cluster: str | None
    mixture: str | None
    training: str | None

    @property
    def layout(self) -> Layout:
        return Layout.checked(
            value=self.density, group=self.fever, count=self.count, cluster=self.cluster
        )


def read_case_parts(
    table: Table, columns: CaseColumns, by: Sequence[str]
) -> tuple[dict[str, Split], dict[str, Cases | InputError]]:
    """Each part's rows and its samples. Training rows that name no part serve every one."""
    require_unused(by, columns.layout)
    labels = table.labels(columns.fever)
    names, codes = _samples(table, columns, labels)
    columns = replace(columns, mixture=names[0], training=names[1])
    parts = split(table, by, np.isin(labels.codes, codes[1]))
    cases: dict[str, Cases | InputError] = {}
    for name, part in parts.items():
        try:
            cases[name] = read_cases(part.table, columns)
        except InputError as error:
            cases[name] = error
    return parts, cases


def read_cases(table: Table, columns: CaseColumns) -> Cases:
    """Sort the rows by their label of fever. Rows with neither label are counted and named."""
    fever, density, count = columns.fever, columns.density, columns.count
    labels = table.labels(fever)
    names, codes = _samples(table, columns, labels)
    members = np.array([np.isin(labels.codes, spellings) for spellings in codes])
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
    survey = Survey(table, columns.layout, np.arange(len(table)), ~(others | lacking))
    samples = [
        Sample(
            numbers.values[used],
            counts=counts[used],
            censoring=numbers.censoring[used],
            **survey.arguments(used, is_group=is_training),
        )
        for is_training, used in zip((False, True), members & ~lacking, strict=True)
    ]
    sizes_read = f"{samples[0].size:,} {names[0]} (the mixture), {samples[1].size:,} {names[1]}"
    statement = table.statement(sizes_read, tuple(left_out))
    warnings += numbers.warnings
    return Cases(samples[0], samples[1], names, statement, bool(left_out), warnings)


def _samples(
    table: Table, columns: CaseColumns, labels: Labels
) -> tuple[tuple[str, str], list[list[int]]]:
    """The names of the mixture and the training sample, and the codes of their spellings."""
    spellings = {key(text): (text, codes) for text, codes in labels.spellings().items()}
    texts = {label: text for label, (text, _) in spellings.items()}
    first, second = _two_labels(table, columns.fever, texts, columns.mixture, columns.training)
    return (texts[first], texts[second]), [spellings[first][1], spellings[second][1]]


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
