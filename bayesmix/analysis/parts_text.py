"""An analysis of several parts in words: a table of them, their total, and how far to trust it."""

from collections import defaultdict

from bayesmix.analysis.narrative.advice import over_parts
from bayesmix.analysis.narrative.change import how_it_changes
from bayesmix.analysis.narrative.drift import drift_rows
from bayesmix.analysis.narrative.trust import whether_to_trust
from bayesmix.analysis.outcomes import Outcomes, lines_of
from bayesmix.analysis.result import Analysis, advice_of
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import brief_pvalue
from bayesmix.core.gathered_warnings import kinds_cell
from bayesmix.core.result import quoted_groups
from bayesmix.core.sections import Section
from bayesmix.core.text import listing, spoken
from bayesmix.data.names import part_names
from bayesmix.share.figures import trend_column
from bayesmix.share.wording.answers import in_cell, margin_sections, what_share


def parts_sections(parts: Outcomes) -> list[Section]:
    sections, share = [_each_part(parts)], parts.share
    if share is None:
        sections.append(Section("Design assumed:", f"{parts.first.design}.", []))
    else:
        sections += [what_share(share, of_each=False), *margin_sections(share)]
        for within, trend in share.trends.items() if parts.shows_trend else ():
            sections.append(how_it_changes(trend, share.names, trend_column(share.state), within))
    answered = {name: part for name, part in parts.analyses.items() if part.share or not share}
    advice = dict(
        zip(part_names(answered, parts.by), map(advice_of, answered.values()), strict=True)
    )
    rows = drift_rows(share, with_trend=parts.shows_trend) if share else []
    return [*sections, whether_to_trust(over_parts(advice, parts.heading), rows, ())]


def _each_part(parts: Outcomes) -> Section:
    verdicts: dict[str, list[str]] = defaultdict(list)
    for name, part in parts.each.items():
        verdict = "not analysed" if isinstance(part, InputError) else part.test.verdict
        verdicts[verdict or "no verdict"] += part_names([name], parts.by)
    summary = [f"{v.capitalize()}: {listing(names, most=12)}." for v, names in verdicts.items()]
    if len(verdicts) == 1:
        (common,) = verdicts
        summary = [f"{'Yes' if common == 'differ' else common.capitalize()}, in every part."]
    question = f"Do {listing(map(spoken, parts.first.names))} differ, by {listing(parts.by)}?"
    return Section(question, " ".join(summary), [], _table(parts))


def _table(parts: Outcomes) -> list[list[str]]:
    """A part that failed has its values and then the reason."""
    first, analyses = parts.first, parts.analyses.values()
    quoted = [*quoted_groups(first.names), *(first.state.assumed.sums or ())]
    header = [*parts.by, *map(spoken, first.names), "mixture", "size", "verdict", "permutation p"]
    header += [f"share of {spoken(name)}" for name in quoted]
    header[-1] += f" ({100 * first.level:g}% interval)"
    if is_cut := any(analysis.threshold for analysis in analyses):
        header += ["sensitivity", "specificity", "without a cut-off"]
    if has_model := len(first.names) == 2 and any(each.state.model for each in analyses):
        header.append("model's share")
    rows = [[*header, "warnings"]]
    for name, part in parts.each.items():
        if isinstance(part, InputError):
            rows.append([*parts.values[name], f"not analysed: {part}"])
            continue
        pvalue = part.test.permutation_pvalue
        sizes = [*parts.values[name], *(f"{group.size:,}" for group in part.data.groups.values())]
        test = [part.test.verdict or "-", "-" if pvalue is None else brief_pvalue(pvalue)]
        for mixture, size, shares, is_open, modelled in lines_of(part, parts):
            cells = [in_cell(shares.get(group), is_open) for group in quoted]
            cells += _cut_cells(part, mixture) if is_cut else []
            if has_model:  # which has only its shape to go by where the labels say nothing
                cells.append(in_cell(None if "cannot say" in cells else modelled))
            rows.append(
                [*sizes, mixture or "-", f"{size:,}", *test, *cells, kinds_cell(part.warnings)]
            )
    return rows


def _cut_cells(analysis: Analysis, mixture: str | None) -> list[str]:
    if (cut := analysis.threshold) is None:
        return ["-"] * 3
    uncut = cut.uncut.get(mixture or "", {}).get(analysis.names[0])
    rates = [
        f"{rate.estimate:.3f}" if rate.high != 1 or rate.low else "-"
        for rate in (cut.sensitivity, cut.specificity)
    ]
    return [*rates, in_cell(uncut, bool(analysis.state.assumed.trust))]
