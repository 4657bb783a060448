"""Several analyses as one table, with a row for each part of the data and each mixture."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from bayesmix.analysis.narrative.advice import over_parts
from bayesmix.analysis.narrative.answers import in_all, total_rows
from bayesmix.analysis.narrative.change import how_it_changes
from bayesmix.analysis.narrative.drift import (
    drift_rows,
    small_drift_row,
    stated_drift_rows,
    total_ranges,
)
from bayesmix.analysis.narrative.text import Section
from bayesmix.analysis.narrative.trust import whether_to_trust
from bayesmix.analysis.parts import Parts
from bayesmix.analysis.result import Analysis, advice_of
from bayesmix.analysis.series import Series
from bayesmix.bayes.model_fit import model_of
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import ByGroup, Estimate, brief_pvalue, cannot_say, share_cell
from bayesmix.core.files import PathLike
from bayesmix.core.gathered_warnings import SourcedWarning, gathered, kinds_cell
from bayesmix.core.result import Rows, quoted_groups
from bayesmix.core.text import counted, spoken
from bayesmix.data.reading.parts import part_names
from bayesmix.data.samples import is_subsample
from bayesmix.data.writing import write_csv
from bayesmix.share.rows import design_rows, difference_rows, threshold_rows

_ALL_ROWS = "all rows"
_MOST_GAPS = 12


class Line(NamedTuple):
    """One row of the table. A part without a mixture has no shares."""

    mixture: str | None
    size: int
    shares: ByGroup
    is_open: bool = False
    modelled: Estimate | None = None


def lines_of(analysis: Analysis, parts: Parts) -> Iterator[Line]:
    data, fit, share = analysis.data, model_of(analysis), analysis.share
    if is_subsample(data) and not parts.share_controls:
        size = sum(sample.size for sample in data.samples.values())
        yield Line(_ALL_ROWS, size, analysis.total, bool(share and share.state.total.is_open))
    elif not data.mixtures:
        yield Line(None, 0, {})
    for name, found in share.state.by_mixture.items() if share else ():
        size, modelled = data.mixtures[name].size, fit.proportions[name] if fit else None
        yield Line(name, size, analysis.shares[name], found.is_open, modelled)


def parts_table(parts: Parts) -> list[list[str]]:
    """A header and rows of cells. A part that failed has its values and then the reason."""
    analyses = [*parts.analyses.values()]
    names, level = analyses[0].names, analyses[0].level
    header = [*parts.by, *map(spoken, names), "mixture", "size", "verdict", "permutation p"]
    header += [f"share of {spoken(name)}" for name in quoted_groups(names)]
    header[-1] += f" ({100 * level:g}% interval)"
    is_cut = any(analysis.threshold for analysis in analyses)
    header += ["sensitivity", "specificity", "without a cut-off"] * is_cut
    has_model = not names[2:] and any(map(model_of, analyses))
    rows = [[*header, *["model's share"] * has_model, "warnings"]]
    for name, part in parts.outcomes.items():
        if isinstance(part, InputError):
            rows.append([*parts.values[name], f"not analysed: {part}"])
            continue
        pvalue = part.test.permutation_pvalue
        sizes = [*parts.values[name], *(f"{group.size:,}" for group in part.data.groups.values())]
        test = [part.test.verdict or "-", "-" if pvalue is None else brief_pvalue(pvalue)]
        for mixture, size, shares, is_open, modelled in lines_of(part, parts):
            cells = [_cell(shares.get(group), is_open) for group in quoted_groups(names)]
            cells += _cut_cells(part, mixture) * is_cut
            # The model's share has only its shape to go by where the labels say nothing.
            cells += [_cell(None if "cannot say" in cells else modelled)] * has_model
            rows.append(
                [*sizes, mixture or "-", f"{size:,}", *test, *cells, kinds_cell(part.warnings)]
            )
    return rows


def write_parts(path: PathLike, parts: Parts) -> None:
    """The table as CSV, with a number to a cell, and with every group's share."""
    names = next(iter(parts.analyses.values())).names
    header = [*parts.by, "mixture", "size", *(f"labelled_{name}" for name in names)]
    header += [f"{figure}_{name}" for name in names for figure in ("share", "low", "high")]
    header += ["verdict", "permutation_p", "warnings", "error"]
    rows: list[list[Any]] = []
    for name, part in parts.outcomes.items():
        values = parts.values[name]
        if isinstance(part, InputError):
            rows.append([*values, *[None] * (len(header) - len(values) - 1), str(part)])
            continue
        sizes = [group.size for group in part.data.groups.values()]
        test = [part.test.verdict, part.test.permutation_pvalue, kinds_cell(part.warnings), None]
        for mixture, size, shares, *_ in lines_of(part, parts):
            is_bound = bool(part.state.assumed.trust)
            figures = [x for group in names for x in _figures(shares.get(group), is_bound)]
            rows.append([*values, mixture, size, *sizes, *figures, *test])
    is_ascii = all(str(cell).isascii() for row in (header, *rows) for cell in row)
    write_csv(path, header, rows, bom=not is_ascii)


def parts_sections(parts: Parts) -> list[Section]:
    """What follows the table: the total, the differences, any trend, and how far to trust them."""
    return [*_share_sections(parts), _trust_section(parts)]


def _trust_section(parts: Parts) -> Section:
    analyses = {name: own for name, own in parts.analyses.items() if own.share} or parts.analyses
    each = dict(zip(part_names(analyses, parts.by), map(advice_of, analyses.values()), strict=True))
    first, rows = next(iter(analyses.values())), []
    if (series := parts.series) and series.ranges and first.sensitivity:
        sd = first.sensitivity.sd
        rows = [small_drift_row(sd, total_ranges(series.ranges))] * series.has_estimate
        rows += stated_drift_rows(first.state.assumed.drift, sd, series.flips)
    elif first.share and not series:
        rows = drift_rows(first.share)
    return whether_to_trust(over_parts(each, parts.heading), rows, ())


def _share_sections(parts: Parts) -> list[Section]:
    first = next(iter(parts.analyses.values()))
    if (series := parts.series) is None:
        shared = next((analysis for analysis in parts.analyses.values() if analysis.share), first)
        return [Section("Design assumed:", f"{shared.design}.", [])]
    assumed = first.state.assumed
    rows = total_rows("In all", series.total, is_bound=series.is_open)
    if not assumed.trust:
        rows += _gap_rows(series)
    if parts.share_controls or assumed.validation:
        rows += threshold_rows(first.threshold, assumed)
    subject = "each group" if series.names[2:] else spoken(series.names[0])
    n_parts = len({member.part for member in series.members})
    total = Section(
        f"What share of the {counted(n_parts, 'part')} together is {subject}?",
        in_all(series.total, series.joint_total, assumed.trust, is_open=series.is_open),
        rows + design_rows(series.design, series.names),
    )
    trends = series.trends.items()
    return [total, *(how_it_changes(t, series.names, series.over, within) for within, t in trends)]


def _gap_rows(series: Series) -> Rows:
    gaps = {
        (a.part, b.part + f", in {a.mixture}" * series.has_several_mixtures): shares
        for a, b, shares in islice(series.gaps(all_pairs=False), _MOST_GAPS + 1)
    }
    if len(gaps) > _MOST_GAPS:
        return [("Differences", "too many to print: --json has them")]
    return difference_rows(series.names, gaps)


def parts_warnings(parts: Parts) -> list[SourcedWarning]:
    names = part_names(parts.analyses, parts.by)
    each = {name: own.warnings for name, own in zip(names, parts.analyses.values(), strict=True)}
    return [*gathered(each, noun=parts.heading), *map(SourcedWarning, parts.warnings)]


def _cut_cells(analysis: Analysis, mixture: str | None) -> list[str]:
    if (cut := analysis.threshold) is None:
        return ["-"] * 3
    uncut = cut.uncut.get(mixture or "", {}).get(analysis.names[0])
    return [f"{cut.sensitivity.estimate:.3f}", f"{cut.specificity.estimate:.3f}", _cell(uncut)]


def _cell(share: Estimate | None, is_bound: bool = False) -> str:
    if share and is_bound and not cannot_say(share):
        return f"{share.low:.3f} to {share.high:.3f}"
    return "-" if share is None else share_cell(share)


def _figures(share: Estimate | None, is_bound: bool) -> Sequence[float | None]:
    if share is None:
        return [None] * 3
    return [None if is_bound or cannot_say(share) else share.estimate, share.low, share.high]
