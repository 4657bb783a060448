"""A study's finished replicates on disk: a header, then one line of JSON for each batch.

Lines are only ever added, so a kill can damage the last one alone.
"""

import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from platform import python_version
from typing import Any, NamedTuple

from bayesmix._version import __version__
from bayesmix.core.errors import InputError
from bayesmix.core.files import PathLike, replacing
from bayesmix.core.text import listing
from bayesmix.studies.engine.batches import Finished, Record
from bayesmix.studies.engine.design import Study, cell_key
from bayesmix.studies.engine.digest import Digest
from bayesmix.studies.engine.fingerprint import Fingerprint
from bayesmix.studies.engine.first_fingerprint import FirstFingerprint
from bayesmix.warnings import BayesmixWarning, ReadingWarning

_KIND = "bayesmix study checkpoint"
_FORMAT = 2  # 1 differs only in the digest of the design, and in not naming its Python
_MAX_HEADER_BYTES = 100_000
_START_AFRESH = "Give another file, or delete this one to start afresh."


class Resumed(NamedTuple):
    batches: list[Finished]
    warnings: list[BayesmixWarning]


def stored_seed(path: PathLike) -> int | None:
    header = _read_header(Path(path))
    return None if header is None else header["seed"]


def open_checkpoint(path: PathLike, study: Study, seed: int) -> Resumed:
    """What is saved so far. Starts the file if it is new, and trims a torn last line."""
    path = Path(path)
    design = [(cell_key(cell), cell.replicate) for cell in study.cells]
    if (header := _read_header(path)) is None:
        header = {
            "kind": _KIND,
            "format": _FORMAT,
            "title": study.title,
            "seed": seed,
            "design": Fingerprint().of(design),
            "version": __version__,
            "python": python_version(),
        }
        with replacing(path) as scratch:
            scratch.write_bytes(_line(header))
        return Resumed([], [])
    for key, ours in (("title", study.title), ("seed", seed)):
        if header.get(key) != ours:
            raise _of_another_run(path, f"its {key} is {header.get(key)!r}, not {ours!r}.")
    warnings = [*_warnings(path, header, _matching_digest(path, header, design))]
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


def _matching_digest(path: Path, header: dict[str, Any], design: object) -> Digest:
    """The digest by which the checkpoint is of this design, or else the reason that it is not."""
    is_first = header["format"] == 1
    for digest in FirstFingerprint.under_each_python() if is_first else [Fingerprint()]:
        if digest.of(design) == header.get("design"):
            return digest
    detail, theirs, ours = "its cells, code or data differ", header.get("python"), python_version()
    if not digest.has_bytecode or theirs == ours:
        raise _of_another_run(path, f"{detail}.")
    begun = f"Python {theirs}" if theirs else "another version of Python"
    raise _of_another_run(
        path,
        f"{detail}, or only its Python does. Code from {begun} cannot be compared with code from "
        f"this one, {ours}, so resume it under the Python that began it.",
    )


def _warnings(path: Path, header: dict[str, Any], digest: Digest) -> Iterator[BayesmixWarning]:
    if header.get("version") != __version__:
        yield ReadingWarning(
            f"The checkpoint {path} was begun by bayesmix {header.get('version')}, and this is "
            f"{__version__}. If a method has been corrected since, its replicates are out of date: "
            "delete the file to run them again."
        )
    if digest.unseen:
        yield ReadingWarning(
            f"The checkpoint {path} cannot tell whether {listing(sorted(digest.unseen))} changed "
            "since it was begun. If so, its replicates are out of date: delete the file to run "
            "them again."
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
