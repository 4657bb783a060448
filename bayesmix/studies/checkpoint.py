"""A study's finished replicates on disk: a header, then one line of JSON for each batch.

Lines are only ever added, so a kill can damage the last one alone.
"""

import json
import math
import os
from pathlib import Path
from typing import Any

from bayesmix import __version__
from bayesmix.core.errors import InputError
from bayesmix.core.files import PathLike, replacing
from bayesmix.studies.batches import Finished, Record
from bayesmix.studies.design import Study, cell_key
from bayesmix.studies.fingerprint import fingerprint
from bayesmix.warnings import BayesmixWarning, ReadingWarning

_KIND = "bayesmix study checkpoint"
_FORMAT = 1
_MAX_HEADER_BYTES = 100_000
_START_AFRESH = "Give another file, or delete this one to start afresh."


def stored_seed(path: PathLike) -> int | None:
    header = _read_header(Path(path))
    return None if header is None else header["seed"]


def version_warnings(path: PathLike) -> list[BayesmixWarning]:
    header = _read_header(Path(path))
    if header is None or header.get("version") == __version__:
        return []
    message = (
        f"The checkpoint {path} was begun by bayesmix {header.get('version')}, and this is "
        f"{__version__}. If a method has been corrected since, its replicates are out of date: "
        "delete the file to run them again."
    )
    return [ReadingWarning(message)]


def open_checkpoint(path: PathLike, study: Study, seed: int) -> list[Finished]:
    """The batches saved so far. Starts the file if it is new, and trims a torn last line."""
    path = Path(path)
    design = fingerprint([(cell_key(cell), cell.replicate) for cell in study.cells])
    ours = {"title": study.title, "seed": seed, "design": design, "version": __version__}
    if (header := _read_header(path)) is None:
        with replacing(path) as scratch:
            scratch.write_bytes(_line({"kind": _KIND, "format": _FORMAT, **ours}))
        return []
    for key in ("title", "seed", "design"):
        if header.get(key) != ours[key]:
            detail = "its cells, code or data differ"
            if key != "design":
                detail = f"its {key} is {header.get(key)!r}, not {ours[key]!r}"
            raise InputError(f"The checkpoint {path} is of another run: {detail}. {_START_AFRESH}")
    try:
        with path.open("r+b") as file:
            lines = file.readlines()
            torn = b"" if lines[-1].endswith(b"\n") else lines.pop()
            batches = [
                _parse(line, len(study.cells), f"Line {number} of the checkpoint {path}")
                for number, line in enumerate(lines[1:], start=2)
            ]
            file.truncate(file.tell() - len(torn))
    except OSError as error:
        raise _unusable(path, error) from error
    return batches


def save(path: PathLike, batch: Finished) -> None:
    records = {replicate: _strict(record) for replicate, record in batch.records.items()}
    try:
        with Path(path).open("ab") as file:
            file.write(_line({"cell": batch.cell, "records": records}))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise _unusable(path, error) from error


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
    if header.get("format") != _FORMAT:
        raise InputError(
            f"The checkpoint {path} has format {header.get('format')}, and this version of "
            f"bayesmix reads format {_FORMAT}. {_START_AFRESH}"
        )
    if not line.endswith(b"\n") or not isinstance(header.get("seed"), int):
        raise InputError(f"Line 1 of the checkpoint {path} is damaged. {_START_AFRESH}")
    return header


def _parse(line: bytes, n_cells: int, where: str) -> Finished:
    def restored(record: Any) -> Record:
        if isinstance(record, str):
            return record
        return {name: math.nan if value is None else float(value) for name, value in record.items()}

    try:
        content = json.loads(line)
        records = {int(key): restored(record) for key, record in content["records"].items()}
        return Finished(range(n_cells).index(content["cell"]), records, 0.0)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{where} is damaged. Delete that line to have it run again.") from error


def _unusable(path: PathLike, error: OSError) -> InputError:
    return InputError(
        f"Cannot use the checkpoint {path}: {error.strerror or error}. "
        "Choose a file that is writable, on a disk with room."
    )
