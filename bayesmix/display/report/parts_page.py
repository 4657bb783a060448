"""The report of ``bayesmix analyze --by``."""

from collections.abc import Iterator, Sequence
from functools import partial

from bayesmix.analysis.narrative.drift import has_estimate
from bayesmix.analysis.outcomes import Outcomes, lines_of
from bayesmix.analysis.parts import AnalysisByParts
from bayesmix.bayes.model_fit import model_of
from bayesmix.core.files import PathLike
from bayesmix.core.result import quoted_groups, sections
from bayesmix.core.text import listing
from bayesmix.display.plots.forest import forest
from bayesmix.display.report import methods, sample_pictures
from bayesmix.display.report.page import Block, methods_blocks, warning_blocks, write_page
from bayesmix.display.report.pictures import Picture, picture
from bayesmix.display.report.sample_pages import page_title, sizes_of
from bayesmix.share.figures import trend_column

_MOST_DRAWN_PARTS = 40


def write_parts_page(
    analysis: AnalysisByParts, more: Sequence[Block], path: PathLike, *, command: str
) -> None:
    parts = analysis.outcomes
    analyses, by, first = parts.analyses, listing(parts.by), parts.first
    each, *answers = sections(analysis)
    blocks = [
        Block(heading="The answer", answers=[each._replace(table=()), *answers]),
        Block(heading=f"Each {by}", table=each.table),
        *warning_blocks(parts.all_warnings),
    ]
    if pictures := [*_pictures(parts)]:
        blocks.append(Block(heading="Pictures", pictures=pictures))
    blocks += more
    for number, (name, part) in enumerate(analyses.items()):
        text, pictures = sizes_of(part.data), []
        if number < _MOST_DRAWN_PARTS:
            pictures = [sample_pictures.samples_picture(part.data, part)]
            pictures += sample_pictures.check_picture(part)
        else:
            text += (
                f" Only the first {_MOST_DRAWN_PARTS} have pictures: choose others with --where."
            )
        heading = f"{parts.heading} {name}"
        blocks.append(Block(heading=heading, text=text, answers=sections(part), pictures=pictures))
    modelled = next((part for part in analyses.values() if model_of(part)), first)
    text = f"{methods.of_parts(parts)} {methods.of_analysis(modelled)}"
    blocks += methods_blocks(text, first.seed, command, methods.libraries_of(model_of(modelled)))
    title, subtitle = f"{page_title(first.data)}, by {by}", f"{len(parts.values):,} values of {by}."
    write_page(path, title=title, subtitle=subtitle, blocks=blocks)


def _pictures(parts: Outcomes) -> Iterator[Picture]:
    first, share = parts.first, parts.share
    if share is None:
        return
    for within, trend in share.trends.items() if parts.shows_trend else ():
        yield sample_pictures.trend_picture(trend, trend_column(share.state), within)
    if share.sensitivity and has_estimate(share):
        yield sample_pictures.drift_picture(share)
    lines = {name: [*lines_of(part, parts)] for name, part in parts.analyses.items()}
    several = any(of_part[1:] for of_part in lines.values())
    rows = {
        ", ".join([name, *[line.mixture or ""] * several]): line.shares
        for name, of_part in lines.items()
        for line in of_part
        if line.shares
    }
    shares = {
        name + (f", {group}" if len(first.names) > 2 else ""): by_group[group]
        for name, by_group in [*rows.items(), ("In all", share.total)]
        for group in quoted_groups(first.names)
    }
    if shares:
        subject = (
            f"{'each group' if len(first.names) > 2 else first.names[0]}, by {listing(parts.by)}"
        )
        yield picture(
            partial(
                forest,
                {"": shares},
                subject,
                first.level,
                None,
                is_bound=bool(first.state.assumed.trust),
            ),
            alternative=f"The share of {subject}. {sample_pictures.describe_shares(shares)}",
            caption="The distribution-free shares, which assume no shape for the groups.",
        )
