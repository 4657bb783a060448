"""The reports of `analyze` and `compare`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bayesmix.analysis.comparison import Comparison
from bayesmix.analysis.narrative.details import DETAILS
from bayesmix.analysis.narrative.text import measured
from bayesmix.analysis.result import Analysis, model_warnings
from bayesmix.bayes.model_fit import model_of
from bayesmix.core.files import PathLike
from bayesmix.core.gathered_warnings import SourcedWarning
from bayesmix.core.result import rows_of, sections
from bayesmix.core.sections import Section
from bayesmix.core.text import listing, spoken
from bayesmix.data.requirements import is_textbook
from bayesmix.data.samples import Samples, count_incomplete, describe_sizes
from bayesmix.display.comparison_text import comparison_table
from bayesmix.display.report import methods, sample_pictures
from bayesmix.display.report.group_tables import group_blocks
from bayesmix.display.report.page import Block, methods_blocks, warning_blocks, write_page
from bayesmix.warnings import BayesmixWarning

_MOST_IN_TITLE = 4  # columns
_MOST_PARAMETERS = 40
_OF_OTHERS = "The warnings here are about those other methods, and change nothing in the answer."


def write_analysis_page(
    analysis: Analysis,
    comparison: Comparison | None,
    more: Sequence[Block],
    path: PathLike,
    *,
    command: str,
) -> None:
    data, fit = analysis.data, model_of(analysis)
    *answers, details = sections(analysis)
    of_model = model_warnings(analysis)
    blocks = [
        Block(heading="The answer", answers=answers),
        *warning_blocks([SourcedWarning(w) for w in analysis.warnings if w not in of_model]),
        Block(heading="Pictures", pictures=[*sample_pictures.analysis_pictures(analysis)]),
        *more,
        *group_blocks(analysis),
        Block(
            heading=DETAILS,
            text=details.answer[0].upper() + details.answer[1:],
            warnings=[*map(SourcedWarning, of_model)],
            facts=details.evidence,
            pictures=[*sample_pictures.homogeneity_pictures(analysis)],
        ),
    ]
    text = methods.of_analysis(analysis)
    if comparison:
        theirs = [d for d in comparison.methods_warnings if not _repeats(d.warning, analysis)]
        lead = f"{comparison.agreement} {_OF_OTHERS * bool(theirs)}".rstrip()
        blocks += _comparison_blocks(comparison, lead, theirs)
        text += f" {methods.OF_COMPARISON}"
    elif has_comparison(analysis):
        why = "With so many values this is slow, and was left out. bayesmix compare runs it."
        blocks.append(Block(heading="Five methods compared", text=why))
    if fit or analysis.state.refusal:
        blocks.append(_diagnostics(analysis))
    blocks += methods_blocks(text, analysis.seed, command, methods.libraries_of(fit))
    write_page(path, title=page_title(data), subtitle=sizes_of(data), blocks=blocks)


def write_comparison_report(comparison: Comparison, path: PathLike, *, command: str) -> None:
    data, analysis, tilt = comparison.data, comparison.analysis, comparison.tilt
    answers = [Section("Do the methods agree?", comparison.agreement, [])]
    pictures = [*sample_pictures.tilt_pictures(tilt)] if tilt else []
    if data.x.values.ndim == 1:
        pictures.insert(0, sample_pictures.samples_picture(data, analysis))
    blocks = [
        Block(heading="The answer", answers=answers + (sections(analysis) if analysis else [])),
        *warning_blocks(_comparison_warnings(comparison, analysis)),
        *([Block(heading="Pictures", pictures=pictures)] if pictures else []),
        *_comparison_blocks(comparison, "", []),
        *([_diagnostics(analysis)] if analysis else []),
    ]
    text = f"{methods.of_analysis(analysis)} " if analysis else ""
    blocks += methods_blocks(text + methods.OF_COMPARISON, comparison.seed, command)
    title = f"{page_title(data)}, by five methods"
    write_page(path, title=title, subtitle=sizes_of(data), blocks=blocks)


def has_comparison(analysis: Analysis) -> bool:
    """The other methods assume a shape, and take every label as typical and every value whole."""
    is_plain = analysis.state.assumed.keywords.keys() <= {"proportion_prior"}
    is_plain &= analysis.state.settings.has_family and not analysis.state.settings.options.keywords
    return bool(analysis.share) and is_plain and is_textbook(analysis.data)


def page_title(data: Samples) -> str:
    groups = listing(map(spoken, data.names))
    if len(data.columns) > _MOST_IN_TITLE:
        return f"{len(data.columns)} measurements of {groups}"
    return f"{measured(data)} of {groups}"


def sizes_of(data: Samples) -> str:
    holes = count_incomplete(data.samples)
    return f"Observations: {describe_sizes(data)}." + (f" They include {holes}." if holes else "")


def _comparison_blocks(
    comparison: Comparison, text: str, warnings: list[SourcedWarning]
) -> list[Block]:
    tables = [
        Block(
            heading=f"The methods in {mixture}",
            table=comparison_table(comparison, mixture),
            pictures=[sample_pictures.comparison_picture(comparison, mixture)],
        )
        for mixture in comparison.data.mixtures
    ]
    lead: dict[str, Any] = {"heading": "Five methods compared", "text": text, "warnings": warnings}
    if len(tables) == 1:
        return [replace(tables[0], **lead)]
    return [Block(**lead), *tables] if text else tables


def _comparison_warnings(comparison: Comparison, analysis: Analysis | None) -> list[SourcedWarning]:
    """The methods' warnings, and any more that the answer above them mentions."""
    warnings = comparison.methods_warnings
    kinds = {each.warning.kind for each in warnings}
    return warnings + [
        SourcedWarning(w) for w in (analysis.warnings if analysis else ()) if w.kind not in kinds
    ]


def _repeats(warning: BayesmixWarning, analysis: Analysis) -> bool:
    return any(warning.message in known.message for known in analysis.warnings)


def _diagnostics(analysis: Analysis) -> Block:
    if (fit := model_of(analysis)) is None:
        return Block(
            heading="Diagnostics", text="There are none, as the model could not be fitted."
        )
    interval = f"{100 * analysis.level:g}% interval"
    table = [["parameter", "mean", "SD", interval, "R-hat", "bulk ESS", "tail ESS"]]
    summary = fit.summary()
    if is_cut := len(summary) > _MOST_PARAMETERS:
        summary = summary[[name.startswith(("share[", "proportion")) for name in summary.index]]
    for name, row in summary.iterrows():
        mean, sd, low, high = (_to(row["sd"], row[c]) for c in ("mean", "sd", "low", "high"))
        mixing = [f"{row['r_hat']:.3f}", f"{row['ess_bulk']:,.0f}", f"{row['ess_tail']:,.0f}"]
        table.append([name, mean, sd, f"{low} to {high}", *mixing])
    scale = (
        f", after the {fit.state.problem.transform} transform"
        if fit.state.problem.transform.name
        else ""
    )
    return Block(
        heading="Diagnostics",
        text=f"In the model, mu and sigma are each group's location and scale{scale}. Its draws "
        "can be trusted when R-hat is near 1 and the effective sample size (ESS) is in the "
        "hundreds or more."
        + (" Of so many parameters, only the shares are listed." if is_cut else ""),
        facts=[
            row
            for row in rows_of(fit)
            if row[0] in ("Family", "Prior", "Sampler", *["Diagnostics"] * is_cut)
        ],
        table=table if len(table) > 1 else [],
        pictures=[*sample_pictures.check_picture(analysis)],
    )


def _to(sd: float, value: float) -> str:
    """The value, to the decimals that show two digits of its standard deviation."""
    decimals = 1 - math.floor(math.log10(sd)) if 0 < sd < math.inf else 3
    return (
        f"{value:,.{max(decimals, 0)}f}" if abs(decimals) < 8 else f"{round(value, decimals):.12g}"
    )
