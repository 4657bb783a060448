"""The shares as a CSV table, with a row for each part and mixture, and a number to a cell."""

from collections.abc import Mapping
from typing import Any

from bayesmix.analysis.outcomes import Outcomes, lines_of
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import Estimate, cannot_say
from bayesmix.core.files import PathLike
from bayesmix.core.gathered_warnings import kinds_cell
from bayesmix.data.writing import write_csv
from bayesmix.share.figures import trend_lines

_SHARE = ("share", "low", "high")
_SMOOTHED = ("smoothed", "smoothed_low", "smoothed_high")
_SLOPE = ("slope", "slope_low", "slope_high")


def write_parts(path: PathLike, parts: Outcomes) -> None:
    names, assumed = parts.first.names, parts.first.state.assumed
    groups, is_bound = [*names, *(assumed.sums or ())], bool(assumed.trust)
    header = [*parts.by, "mixture", "size", *(f"labelled_{name}" for name in names)]
    header += [f"{figure}_{name}" for name in groups for figure in _SHARE]
    header += ["verdict", "permutation_p", "warnings", "error"]
    n_columns, trend = len(header), _trend_cells(parts, is_bound)
    if trend:
        header += ["time", "time_unit"]
        header += [f"{figure}_{name}" for name in names for figure in (*_SMOOTHED, *_SLOPE)]
    rows: list[list[Any]] = []
    for name, part in parts.each.items():
        values = parts.values[name]
        if isinstance(part, InputError):
            rows.append([*values, *[None] * (n_columns - len(values) - 1), str(part)])
            continue
        sizes = [group.size for group in part.data.groups.values()]
        test = [part.test.verdict, part.test.permutation_pvalue, kinds_cell(part.warnings), None]
        for number, (mixture, size, shares, *_) in enumerate(lines_of(part, parts)):
            figures = [cell for group in groups for cell in _cells(shares.get(group), is_bound)]
            of_trend = trend.get((name, mixture)) or ([] if number else trend.get((name, None), []))
            rows.append([*values, mixture, size, *sizes, *figures, *test, *of_trend])
    rows = [row + [None] * (len(header) - len(row)) for row in rows]
    is_ascii = all(str(cell).isascii() for row in (header, *rows) for cell in row)
    write_csv(path, header, rows, bom=not is_ascii)


def _trend_cells(parts: Outcomes, is_bound: bool) -> Mapping[tuple[str, str | None], list[Any]]:
    """By part and mixture. Each period repeats the slope of its line."""
    if not (parts.shows_trend and (share := parts.share)):
        return {}
    cells, lines, domains = {}, trend_lines(share.state), share.state.domains
    for within, trend in share.trends.items():
        for period, name in lines[within].items():
            row: list[Any] = [trend.times[period], trend.unit]
            for group, slope in trend.slope.items():
                row += _cells(trend.smoothed.get(period, {}).get(group), is_bound)
                row += [None if is_bound else slope.estimate, slope.low, slope.high]
            cells[domains[name].part, domains[name].mixture] = row
    return cells


def _cells(share: Estimate | None, is_bound: bool) -> list[float | None]:
    if share is None:
        return [None] * 3
    return [None if is_bound or cannot_say(share) else share.estimate, share.low, share.high]
