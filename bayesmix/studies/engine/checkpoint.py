"""A study's finished replicates on disk: a header, then one line of JSON for each batch.

Lines are only ever added, so a kill can damage the last one alone.
"""

import hashlib
import json
import math
import os
from pathlib import Path
from typing import Any, NamedTuple

from bayesmix._version import __version__
from bayesmix.core.errors import InputError
from bayesmix.core.files import PathLike, replacing
from bayesmix.core.text import listing, printable
from bayesmix.studies.engine.batches import Finished, Record
from bayesmix.studies.engine.design import Study, cell_key
from bayesmix.studies.engine.inputs import inputs_of
from bayesmix.studies.engine.replay import Replay, Work, replay
from bayesmix.warnings import BayesmixWarning, ReadingWarning

_KIND = "bayesmix study checkpoint"
_FORMAT = 3  # the headers of 1 and 2 lack `cells` and `inputs`
_MAX_HEADER_BYTES = 100_000
_START_AFRESH = "Give another file, or delete this one to start afresh."


class Resumed(NamedTuple):
    batches: list[Finished]
    warnings: list[BayesmixWarning]


def stored_seed(path: PathLike) -> int | None:
    header = _read_header(Path(path))
    return None if header is None else header["seed"]


def open_checkpoint(path: PathLike, study: Study, seed: int, work: Work) -> Resumed:
    """What is saved so far. Starts the file if it is new, and trims a torn last line.

    Where the header cannot show that the study is unchanged, ``work`` runs a few replicates again.
    """
    path, inputs = Path(path), inputs_of(study)
    ours = {
        "kind": _KIND,
        "format": _FORMAT,
        "title": study.title,
        "seed": seed,
        "cells": hashlib.sha256("".join(map(cell_key, study.cells)).encode()).hexdigest(),
        "inputs": inputs.hash,
        "version": __version__,
    }
    if (header := _read_header(path)) is None:
        with replacing(path) as scratch:
            scratch.write_bytes(_line(ours))
        return Resumed([], [])
    doubt = _compare_headers(path, header, ours, inputs.unseen)
    batches, n_bytes = _read_batches(path)
    if any(batch.cell >= len(study.cells) for batch in batches):
        raise _of_another_run(path, f"it has more cells than this study's {len(study.cells)}.")
    warnings = []
    if doubt and batches:
        warnings.append(_warn_or_refuse(path, doubt, replay(study, seed, batches, work)))
    try:
        os.truncate(path, n_bytes)
    except OSError as error:
        raise _unusable(path, error) from error
    return Resumed(batches, warnings)


def save(path: PathLike, batch: Finished) -> None:
    records = {replicate: _strict(record) for replicate, record in batch.records.items()}
    try:
        with Path(path).open("ab") as file:
            file.write(_line({"cell": batch.cell, "records": records}))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise _unusable(path, error) from error


def _compare_headers(
    path: Path, header: dict[str, Any], ours: dict[str, Any], unseen: list[str]
) -> str | None:
    """Refuse a checkpoint of another run, or else say what could have changed unseen."""
    for key in ("title", "seed"):
        if header.get(key) != ours[key]:
            raise _of_another_run(path, f"its {key} is {header.get(key)!r}, not {ours[key]!r}.")
    if header.get("cells", ours["cells"]) != ours["cells"]:
        raise _of_another_run(path, "its cells have other labels, or another order.")
    # The hash takes in our own names and fields, which a release is free to change.
    if any(header.get(key) != ours[key] for key in ("format", "version")):
        return (
            f"was begun by bayesmix {header.get('version')}, so this release cannot tell whether "
            "its cells, data and methods are the same"
        )
    if header.get("inputs") != ours["inputs"]:
        raise _of_another_run(path, "its data, settings or functions differ.")
    if unseen:
        return f"cannot tell whether {listing(unseen)}, or anything used there, has been changed"
    return None


def _warn_or_refuse(path: Path, doubt: str, rerun: Replay) -> BayesmixWarning:
    if rerun.gained or rerun.lost:
        changes = [f"lack {listing(rerun.gained)}, which this study gives"] if rerun.gained else []
        if rerun.lost:
            changes.append(f"hold {listing(rerun.lost)}, which this study does not give")
        raise _of_another_run(path, printable(f"its replicates {', and '.join(changes)}."))
    if rerun.n_changed:
        evidence = (
            f"{rerun.n_changed} of {rerun.n_run} gave other values. Unless those are timings or "
            "come from another processor, the saved replicates are out of date"
        )
    else:
        evidence = "gave the same values. If the others would not, they are out of date"
    return ReadingWarning(
        f"The checkpoint {path} {doubt}. One replicate of each saved cell was run again, and "
        f"{evidence}: delete the file to run them all again."
    )


def _of_another_run(path: Path, detail: str) -> InputError:
    return InputError(f"The checkpoint {path} is of another run: {detail} {_START_AFRESH}")


def _line(content: dict[str, Any]) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode() + b"\n"


def _strict(record: Record) -> Any:
    if isinstance(record, str):
        return record
    return {name: value if math.isfinite(value) else None for name, value in record.items()}


def _read_header(path: Path) -> dict[str, Any] | None:
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            line = file.readline(_MAX_HEADER_BYTES)
        if not line:
            return None
        header = json.loads(line)
    except OSError as error:
        raise _unusable(path, error) from error
    except ValueError:
        header = None
    if not isinstance(header, dict) or header.get("kind") != _KIND:
        raise InputError(f"{path} is not a study's checkpoint. Give the name of a new file.")
    if header.get("format") not in range(1, _FORMAT + 1):
        raise InputError(
            f"The checkpoint {path} has format {header.get('format')}, and this version of "
            f"bayesmix reads up to format {_FORMAT}. {_START_AFRESH}"
        )
    if not line.endswith(b"\n") or not isinstance(header.get("seed"), int):
        raise InputError(f"Line 1 of the checkpoint {path} is damaged. {_START_AFRESH}")
    return header


def _read_batches(path: Path) -> tuple[list[Finished], int]:
    """The batches, and the length of the file without any torn last line."""
    try:
        with path.open("rb") as file:
            lines = [line for line in file if line.endswith(b"\n")]
    except OSError as error:
        raise _unusable(path, error) from error
    batches = [
        _parse(line, f"Line {number} of the checkpoint {path}")
        for number, line in enumerate(lines[1:], start=2)
    ]
    return batches, sum(map(len, lines))


def _parse(line: bytes, where: str) -> Finished:
    def restored(record: Any) -> Record:
        if isinstance(record, str):
            return record
        return {name: math.nan if value is None else float(value) for name, value in record.items()}

    try:
        content = json.loads(line)
        records = {int(key): restored(record) for key, record in content["records"].items()}
        if not isinstance(cell := content["cell"], int) or min(cell, *records) < 0:
            raise ValueError(cell)
        return Finished(cell, records, 0.0)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{where} is damaged. Delete that line to have it run again.") from error


def _unusable(path: PathLike, error: OSError) -> InputError:
    return InputError(
        f"Cannot use the checkpoint {path}: {error.strerror or error}. "
        "Choose a file that is writable, on a disk with room."
    )
