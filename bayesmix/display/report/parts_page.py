"""The report of ``bayesmix analyze --by``."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from bayesmix.analysis.narrative.drift import total_ranges
from bayesmix.analysis.narrative.text import Section
from bayesmix.analysis.parts import Parts
from bayesmix.analysis.result import sections
from bayesmix.bayes.model_fit import model_of
from bayesmix.core.errors import InputError
from bayesmix.core.files import PathLike
from bayesmix.core.result import quoted_groups
from bayesmix.core.text import listing
from bayesmix.data.reading.parts import part_names
from bayesmix.display.parts import lines_of, parts_sections, parts_table, parts_warnings
from bayesmix.display.plots.forest import forest
from bayesmix.display.report import methods, sample_pictures
from bayesmix.display.report.page import Block, methods_blocks, warning_blocks, write_page
from bayesmix.display.report.pictures import Picture, picture
from bayesmix.display.report.sample_pages import page_title, sizes_of

_MOST_DRAWN_PARTS = 40


def write_parts_page(parts: Parts, more: Sequence[Block], path: PathLike, *, command: str) -> None:
    analyses, by = parts.analyses, listing(parts.by)
    first = next(iter(analyses.values()))
    blocks = [
        Block(heading="The answer", answers=[_verdicts(parts), *parts_sections(parts)]),
        Block(heading=f"Each {by}", table=parts_table(parts)),
        *warning_blocks(parts_warnings(parts)),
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


def _verdicts(parts: Parts) -> Section:
    verdicts: dict[str, list[str]] = defaultdict(list)
    for name, part in parts.outcomes.items():
        verdict = "not analysed" if isinstance(part, InputError) else part.test.verdict
        verdicts[verdict or "no verdict"] += part_names([name], parts.by)
    summary = [f"{v.capitalize()}: {listing(names, most=12)}." for v, names in verdicts.items()]
    if len(verdicts) == 1:
        summary = [f"{next(iter(verdicts)).capitalize()}, in every part."]
    groups = listing(next(iter(parts.analyses.values())).names)
    return Section(f"Do {groups} differ, by {listing(parts.by)}?", " ".join(summary), [])


def _pictures(parts: Parts) -> Iterator[Picture]:
    if series := parts.series:
        for within, trend in series.trends.items():
            yield sample_pictures.trend_picture(trend, series.over, within)
    first = next(iter(parts.analyses.values()))
    if series and series.ranges and first.sensitivity and series.has_estimate:
        yield sample_pictures.drift_picture(total_ranges(series.ranges), first)
    lines = {name: [*lines_of(part, parts)] for name, part in parts.analyses.items()}
    several = any(own[1:] for own in lines.values())
    rows = {
        ", ".join([name, *[line.mixture or ""] * several]): line.shares
        for name, own in lines.items()
        for line in own
        if line.shares
    }
    shares = {
        name + f", {group}" * bool(first.names[2:]): own[group]
        for name, own in [*rows.items(), *([("In all", series.total)] if series else [])]
        for group in quoted_groups(first.names)
    }
    if shares:
        subject = f"{'each group' if first.names[2:] else first.names[0]}, by {listing(parts.by)}"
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
