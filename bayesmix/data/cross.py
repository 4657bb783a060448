"""Experimental crosses with two genotypes, from R/qtl's "csv" layout.

Under the header come a row of chromosomes and a row of positions, both empty under the
phenotypes, and then a row for each individual.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.errors import InputError
from bayesmix.core.text import counted, listing, printable
from bayesmix.data.cross_layout import is_x, marker_columns, upright
from bayesmix.data.genotype_codes import read_genotypes
from bayesmix.data.reading import Cell, Format, Numbers, Source, Table, read_numbers, read_rows
from bayesmix.data.reading.cells import cell_text, key, quoted
from bayesmix.data.reading.header import column_position
from bayesmix.data.reading.loading import require_calculated, tabulate
from bayesmix.data.reading.rows import NO_LINE, Header
from bayesmix.warnings import BayesmixWarning, OmittedRowsWarning, UnavailableWarning

KINDS = {
    "bc": "backcross",
    "dh": "doubled haploids",
    "riself": "inbred lines by selfing",
    "risib": "inbred lines by sibling mating",
}
_FARTHEST = 100_000  # cM; a position beyond this is in other units


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Cross:
    """Individuals with a phenotype, and markers in map order.

    ``genotypes[i, j]`` is individual i's place in ``codes`` at marker j, or −1 if it is missing.
    ``kind`` is None if it was not stated; the map is then a backcross's or doubled haploids'.
    """

    kind: str | None
    phenotype: str
    values: FloatArray
    genotypes: IntArray
    codes: tuple[str, str]
    markers: tuple[str, ...]
    chromosomes: tuple[str, ...]
    positions: FloatArray
    statement: str
    warnings: tuple[BayesmixWarning, ...]

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.values), 'individual')}, {counted(len(self.markers), 'marker')}"
        return f"Cross({printable(self.phenotype)}: {sizes})"


def read_cross(
    source: Source,
    *,
    phenotype: str | None = None,
    kind: str | None = None,
    missing: str | Collection[str] | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header_line: int | None = None,
    table: int | str | None = None,
    recode: Mapping[Any, str | float | None] | None = None,
) -> Cross:
    """Read a cross for `el.scan` from a file in R/qtl's "csv" layout, or the rotated "csvr".

    Parameters
    ----------
    source
        The file.
    phenotype
        Its column; by default the first that is not called ``id``.
    kind
        ``"bc"``, ``"dh"``, ``"riself"`` or ``"risib"``, as in R/qtl. The first two share one map,
        which is the default. Inbred lines recombine more, and the file does not show it.
    missing, sheet, separator, decimal, encoding, header_line, table, recode
        As in `read_table`.

    Returns
    -------
    Cross
    """
    if kind is not None and kind not in KINDS:
        raise InputError(
            f"A scan needs a cross with two genotypes ({listing(KINDS)}), not {kind!r}. "
            "Use R/qtl for intercrosses and four-way crosses."
        )
    form = Format(
        missing=missing,
        sheet=sheet,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        header_line=header_line,
        table=table,
        recode=recode,
    )
    named = [] if phenotype is None else [phenotype]
    rows = upright(read_rows(source, form, columns=named))
    return _cross(tabulate(rows, named, form), phenotype, kind)


def _cross(table: Table, phenotype: str | None, kind: str | None) -> Cross:
    names, lines = table.source.header.names, table.all_lines
    rows = [list(cells) for _, cells in table.source]
    columns = marker_columns(table, rows)
    column = _phenotype_column(table, columns[0], phenotype)
    name = names[column]
    require_calculated(table.source, (column, *columns))
    numbers = _numbers(table, name, [row[column] for row in rows[2:]], lines[2:])
    has_value, warnings = ~np.isnan(numbers.values), list(numbers.warnings)

    chromosomes, positions, map_warnings = _map(table, rows, columns)
    first_seen = {chromosome: rank for rank, chromosome in enumerate(dict.fromkeys(chromosomes))}
    order = sorted(
        (j for j, chromosome in enumerate(chromosomes) if not is_x(chromosome)),
        key=lambda j: (first_seen[chromosomes[j]], positions[j]),
    )
    if not order:
        raise InputError("Every marker is on the X chromosome, which needs R/qtl. Add autosomes.")
    left_out = []
    if n_lacking := int((~has_value).sum()):
        left_out.append(f"{counted(n_lacking, 'individual')} without {name}")
        place = table.source.place(lines[2:][~has_value])
        warnings.append(OmittedRowsWarning(printable(f"Left out {left_out[0]} ({place}).")))
    if n_on_x := len(columns) - len(order):
        left_out.append(f"{counted(n_on_x, 'marker')} on the X chromosome")
        reason = "its genotypes depend on sex and on the direction of the cross"
        warnings.append(UnavailableWarning(f"Left out {left_out[-1]}: {reason}. Use R/qtl for it."))
    genotypes, codes, merges = read_genotypes(table, rows, [columns[j] for j in order])
    sizes = f"{counted(int(has_value.sum()), 'individual')} and {counted(len(order), 'marker')}"
    return Cross(
        kind=kind,
        phenotype=name,
        values=numbers.values[has_value],
        genotypes=genotypes[has_value],
        codes=codes,
        markers=tuple(names[columns[j]] for j in order),
        chromosomes=tuple(chromosomes[j] for j in order),
        positions=positions[order],
        statement=table.statement(sizes, tuple(left_out)),
        warnings=(*table.warnings, *map_warnings, *merges, *warnings),
    )


def _numbers(table: Table, name: str, cells: Sequence[Cell], lines: IntArray) -> Numbers:
    """Any run of cells, read as a column of the table would be."""
    frame, header = pd.DataFrame(cells, lines, dtype=object), Header(NO_LINE, [name])
    source = replace(table.source, cells=frame, header=header, widths=None)
    part = Table.of(source, {name: 0}, table.form)
    numbers = read_numbers(part, name)
    if (censored := numbers.censoring != 0).any():
        raise InputError(
            f"A scan needs exact values, but {quoted(name)} has "
            f"{counted(int(censored.sum()), 'censored value')} ({part.place(censored)}). "
            "Replace each by the value that you want it to stand for."
        )
    return numbers


def _phenotype_column(table: Table, first_marker: int, wanted: str | None) -> int:
    names = table.source.header.names
    choices = [j for j in range(first_marker) if key(names[j]) not in ("", "id")]
    if wanted is not None:
        column = column_position(table.source, cell_text(wanted))
    else:
        column = choices[0] if choices else first_marker
    if column >= first_marker:
        present = listing(quoted(names[j]) for j in choices) or "none"
        raise InputError(f"{quoted(names[column])} is a marker. The phenotypes are: {present}.")
    return column


def _map(
    table: Table, rows: list[list[Cell]], columns: list[int]
) -> tuple[list[str], FloatArray, tuple[BayesmixWarning, ...]]:
    spellings: dict[str, str] = {}
    texts = [cell_text(rows[0][j]) for j in columns]
    chromosomes = [spellings.setdefault(key(text), text) for text in texts]
    lines = np.full(len(columns), table.all_lines[1])
    plain = replace(table, form=replace(table.form, recode=None))
    numbers = _numbers(plain, "positions", [rows[1][j] for j in columns], lines)
    positions = numbers.values
    if (lacking := np.flatnonzero(np.isnan(positions))).size:
        markers = listing(quoted(table.source.header.names[columns[j]]) for j in lacking)
        raise InputError(f"There is no position for {markers}. Give each marker one, in cM.")
    if np.abs(positions).max() > _FARTHEST:
        raise InputError(
            f"Positions reach {np.abs(positions).max():,.0f}, which looks like base pairs. "
            "Give a genetic map, in cM."
        )
    return chromosomes, positions, numbers.warnings
