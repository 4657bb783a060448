"""``bayesmix analyze``."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bayesmix.cli import options
from bayesmix.cli.invocation import typed_command
from bayesmix.cli.output import print_json, print_note, print_sourced, print_text, working
from bayesmix.cli.sampler_options import sampler_options
from bayesmix.cli.table_options import SampleOptions, sample_options
from bayesmix.core.errors import InputError
from bayesmix.core.gathered_warnings import gathered
from bayesmix.core.progress import track
from bayesmix.core.text import columns, listing, printable

if TYPE_CHECKING:
    from bayesmix.analysis.result import Analysis
    from bayesmix.data.reading import Reading, Table

_WHOLE = ""  # the name of the only part when there is no --by
_Parts = Mapping[str, "Analysis | InputError"]


@click.command()
@sample_options
@options.column_option("--by", help="Repeat the analysis for each value of this column.")
@options.family_option
@options.transform_option
@sampler_options
@click.option("--draws", type=int, default=2000, show_default=True, help="In each of 4 chains.")
@options.resamples_option
@options.level_option
@click.option(
    "--prior",
    "proportion_prior",
    type=float,
    multiple=True,
    callback=options.or_none,
    metavar="A B...",
    help="A Beta or Dirichlet prior on the shares: one count for each group.",
)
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
    help="Give the values at which the model's probability of the first group is P. Repeatable.",
)
@options.report_option
@options.json_option
@options.seed_option
@options.workers_option
def analyze(
    samples: SampleOptions,
    by: str | None,
    membership: Path | None,
    cutoffs: Sequence[float],
    report: Path | None,
    as_json: bool,
    seed: int,
    **settings: Any,
) -> None:
    """Test whether groups differ, and find their shares in a mix.

    FILE is a CSV, TSV or Excel table, or - for standard input. Rows with an empty group are the
    unlabelled mix. Survey weights are not supported.

    \b
    Examples:
      bayesmix analyze fish.csv --value length_cm --group sex --groups M F
      bayesmix analyze fish.csv --value area --value width --group stock --all-groups
    """
    samples.file.protect({"--membership": membership, "--report": report})
    table = samples.load(by)
    with working():
        from bayesmix.analysis import main

        readings = _read(table, samples, by)
        parts = _analyze_each(readings, lambda r: main.analyze(r.data, rng=seed, **settings), by)
        found = {value: _find_cutoffs(part, cutoffs) for value, part in parts.items()}
    if as_json:
        print_json(_as_json(parts, found, by))
    else:
        print_text(_as_text(parts, found, by))
    warnings = {value: p.warnings for value, p in parts.items() if not isinstance(p, InputError)}
    print_sourced(gathered(warnings, noun=by or ""))
    if report:
        from bayesmix.display.report.writing import write_command_report

        with working():
            write_command_report(parts, by, report, command=typed_command())
    if membership:
        _write_membership(membership, table, samples, readings, parts)


def _read(table: "Table", samples: SampleOptions, by: str | None) -> Mapping[str, Any]:
    from bayesmix.data.reading import parts_statement, read_parts, read_samples

    if by is None:
        reading = read_samples(table, samples.layout)
        print_note(reading.statement)
        return {_WHOLE: reading}
    readings = read_parts(table, samples.layout, by)
    print_note(parts_statement(table, by, readings))
    return readings


def _analyze_each(
    readings: Mapping[str, Any], run: Callable[["Reading"], "Analysis"], by: str | None
) -> _Parts:
    """Each part's analysis or its error. It is an error only if every part fails."""
    parts: dict[str, Analysis | InputError] = {}
    with track(f"Each {by}" if by else "Analysing", len(readings)) as advance:
        for value, reading in readings.items():
            try:
                parts[value] = reading if isinstance(reading, InputError) else run(reading)
            except InputError as error:
                parts[value] = error
            advance(1)
    if all(isinstance(part, InputError) for part in parts.values()):
        value, cause = next(iter(parts.items()))
        raise InputError(f"No {by} could be analysed. For {value}: {cause}" if by else str(cause))
    return parts


def _find_cutoffs(part: "Analysis | InputError", wanted: Sequence[float]) -> list[dict[str, Any]]:
    if isinstance(part, InputError):
        return []
    return [
        {
            "mixture": mixture,
            "probability": p,
            "values": part.fit.cutoffs(p, mixture=mixture) if part.fit else None,
        }
        for mixture in part.proportions
        for p in wanted
    ]


def _as_json(parts: _Parts, cutoffs: Mapping[str, Any], by: str | None) -> dict[str, Any]:
    def described(value: str) -> dict[str, Any] | None:
        part = parts[value]
        return (
            None if isinstance(part, InputError) else part.to_dict() | {"cutoffs": cutoffs[value]}
        )

    if by is None:
        return described(_WHOLE) or {}
    errors = {value: str(part) for value, part in parts.items() if isinstance(part, InputError)}
    listed = [{"value": v, "analysis": described(v), "error": errors.get(v)} for v in parts]
    return {"by": by, "parts": listed}


def _as_text(parts: _Parts, cutoffs: Mapping[str, Any], by: str | None) -> str:
    from bayesmix.analysis.result import without_warnings
    from bayesmix.display.parts import parts_table

    analyses = {value: part for value, part in parts.items() if not isinstance(part, InputError)}
    text = columns(parts_table(by, parts)) if by else without_warnings(analyses[_WHOLE])
    rows = [
        ("", f"{value} {cutoff['mixture']}".strip(), f"{cutoff['probability']:g}", _where(cutoff))
        for value in analyses
        for cutoff in cutoffs[value]
    ]
    if not rows:
        return text
    first = printable(next(iter(analyses.values())).names[0])
    return f"{text}\n\nWhere the model's probability of {first} reaches a cut-off:\n{columns(rows)}"


def _where(cutoff: Mapping[str, Any]) -> str:
    if cutoff["values"] is None:
        return "unknown, as the model could not be fitted"
    values = listing(f"{value:.6g}" for value in cutoff["values"])
    return f"at {values}" if values else "nowhere in the range of the data"


def _write_membership(
    path: Path, table: "Table", samples: SampleOptions, readings: Mapping[str, Any], parts: _Parts
) -> None:
    from bayesmix.analysis.membership_file import write_membership

    results = [
        (readings[value], part.share)
        for value, part in parts.items()
        if not isinstance(part, InputError) and part.share
    ]
    if not results:
        raise InputError(
            f"{path} was not written: membership probabilities need unlabelled rows, "
            "and there are none."
        )
    names = write_membership(path, table, samples.layout, results)
    print_note(
        f"Wrote {path} with {listing(names)}. These probabilities assume no shape, and over "
        "each mixture they average to its distribution-free shares."
    )
