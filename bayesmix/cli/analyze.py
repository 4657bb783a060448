"""``bayesmix analyze``."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bayesmix.cli import options
from bayesmix.cli.invocation import typed_command
from bayesmix.cli.label_options import fewest_labelled, label_options
from bayesmix.cli.model_options import model_options
from bayesmix.cli.output import (
    describe_parts,
    print_json,
    print_note,
    print_sourced,
    print_text,
    print_warnings,
    working,
)
from bayesmix.cli.sampler_options import sampler_options
from bayesmix.cli.table_options import SampleOptions, sample_options
from bayesmix.core.errors import InputError
from bayesmix.core.text import columns, listing, printable

if TYPE_CHECKING:
    from bayesmix.analysis.parts import Parts
    from bayesmix.data.reading import Table


@click.command()
@sample_options
@options.by_option
@click.option(
    "--trend",
    is_flag=True,
    help="Give the slope and a smoothed curve over parts or mixtures that are numbers or dates.",
)
@label_options
@options.family_option("Also fit the published model, with groups of this shape.")
@options.transform_option
@sampler_options
@click.option("--draws", type=int, default=2000, show_default=True, help="In each of 4 chains.")
@options.resamples_option
@options.level_option
@model_options
@click.option("--alpha", default=0.05, show_default=True, help="The level of the verdict.")
@click.option(
    "--membership",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="OUT.csv",
    help="Write the rows back, each with its probability of each group. No shape is assumed.",
)
@click.option(
    "--cutoff",
    "cutoffs",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    multiple=True,
    metavar="P",
    help="Give the values at which the probability of the first group is P. Repeatable.",
)
@click.option(
    "--csv",
    "csv_path",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="OUT.csv",
    help="Write the shares as a table, with a row for each part and mixture.",
)
@options.report_option
@options.json_option
@options.seed_option
@options.workers_option
def analyze(
    samples: SampleOptions,
    by: tuple[str, ...],
    membership: Path | None,
    csv_path: Path | None,
    cutoffs: Sequence[float],
    report: Path | None,
    as_json: bool,
    seed: int,
    **settings: Any,
) -> None:
    """Test whether groups differ, and find their shares in a mix.

    FILE is a CSV, TSV or Excel table, or - for standard input. Rows with an empty group are the
    unlabelled mix. If the labelled rows are some of the same individuals, say --labelled subsample.

    \b
    Examples:
      bayesmix analyze fish.csv --value length_cm --group sex --groups M F
      bayesmix analyze fish.csv --value area --value width --group stock --all-groups
      bayesmix analyze sera.csv --value igg --group status --weight w --by week --trend
      bayesmix analyze sera.csv --value igg --group status --trust negative
    """
    samples.file.protect({"--membership": membership, "--csv": csv_path, "--report": report})
    samples = samples.with_fewest_labelled(fewest_labelled(settings))
    if membership and (settings["trust"] or settings["validation"]):
        raise InputError(
            "--membership needs typical labelled rows of every group, so it cannot go with --trust "
            "or with published counts. Leave it out."
        )
    table = samples.load(*by)
    with working():
        from bayesmix.display.cutoffs import find_cutoffs
        from bayesmix.display.parts import parts_warnings, write_parts

        readings, run = _read(table, samples, by)
        if not membership:
            del table  # a long one takes several times the memory of its samples
        parts = run(rng=seed, **settings)
        found = {name: find_cutoffs(part, cutoffs) for name, part in parts.analyses.items()}
    if as_json:
        print_json(_as_json(parts, found))
    else:
        print_text(_as_text(parts, found))
    print_sourced(parts_warnings(parts))
    if csv_path:
        write_parts(csv_path, parts)
    if report:
        from bayesmix.display.report.writing import write_command_report

        with working():
            write_command_report(parts, report, command=typed_command(), cutoffs=found)
    if membership:
        _write_membership(membership, table, samples, readings, parts)


def _read(
    table: "Table", samples: SampleOptions, by: Sequence[str]
) -> tuple[Mapping[str, Any], Callable[..., "Parts"]]:
    """Each part's reading, and what analyses them."""
    from bayesmix.analysis.parts import analyze_parts, analyze_whole
    from bayesmix.data.reading import parts_statement, read_parts, read_samples

    if not by:
        reading = read_samples(table, samples.layout)
        print_note(reading.statement)
        return {"": reading}, partial(analyze_whole, reading)
    parts = read_parts(table, samples.layout, by)
    readings = {name: part.reading for name, part in parts.items()}
    is_shared = any(part.n_shared for part in parts.values())
    print_note(
        parts_statement(table, by, readings, share_controls=is_shared, batch=samples.layout.batch)
    )
    return readings, partial(analyze_parts, parts, by)


def _as_json(parts: "Parts", cutoffs: Mapping[str, Any]) -> dict[str, Any]:
    analyses = {
        name: own.to_dict() | {"cutoffs": cutoffs[name]} for name, own in parts.analyses.items()
    }
    if not parts.by:
        return analyses[""]
    first = next(iter(analyses.values()))
    alone = {
        "total": None,
        "differences": [],
        "trend": None,
        "trends": [],
        "sensitivity": first["sensitivity"],
        "design": first["design"],
    }
    return {
        **describe_parts(parts.by, parts.values, parts.outcomes, analyses),
        **(parts.series.to_dict() if parts.series else alone),
        "warnings": [warning.to_dict() for warning in parts.warnings],
    }


def _as_text(parts: "Parts", cutoffs: Mapping[str, Any]) -> str:
    from bayesmix.analysis.narrative.text import as_text
    from bayesmix.analysis.result import without_warnings
    from bayesmix.display.cutoffs import cutoff_heading, cutoff_table
    from bayesmix.display.parts import parts_sections, parts_table

    first = next(iter(parts.analyses.values()))
    if parts.by:
        text = columns(parts_table(parts)) + as_text("", parts_sections(parts), ())
    else:
        text = without_warnings(first)
    if not (rows := [("", *row) for row in cutoff_table(first, cutoffs)[1:]]):
        return text
    return f"{text}\n\n{printable(cutoff_heading(first))}:\n{columns(rows)}"


def _write_membership(
    path: Path, table: "Table", samples: SampleOptions, readings: Mapping[str, Any], parts: "Parts"
) -> None:
    from bayesmix.analysis.membership_file import write_membership

    results = [(readings[name], part.share) for name, part in parts.analyses.items() if part.share]
    if not results:
        raise InputError(
            f"{path} was not written: membership probabilities need unlabelled rows, "
            "and there are none."
        )
    names, warnings = write_membership(path, table, samples.layout, results)
    print_note(f"Wrote {path} with {listing(names)}. These probabilities assume no shape.")
    print_warnings(warnings)
