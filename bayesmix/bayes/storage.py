"""Fits in NetCDF files. docs/pymc-and-arviz.md specifies the format.

A file holds ArviZ's groups, for others to read, and a record with arrays of its own, from which
`read` rebuilds the fit. Every later release must open every earlier format.
"""

import hashlib
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bayesmix.bayes import groups
from bayesmix.bayes.record import DIMENSIONS, from_record, to_record
from bayesmix.bayes.state import FitState
from bayesmix.core.errors import InputError
from bayesmix.core.files import PathLike, replacing
from bayesmix.core.text import printable

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
_OWN_GROUP = "bayesmix"
_VERSION, _RECORD, _CHECKSUM = "bayesmix_format", "bayesmix_record", "bayesmix_sha256"
_NOT_A_FIT = "{} is not a fit saved by bayesmix. Give a file that `Fit.save` wrote."
_DAMAGED = "{} is damaged or incomplete. Restore it from a copy, or fit and save again."


def save(state: FitState, path: PathLike) -> None:
    """Write the fit whole, or leave whatever was at ``path`` as it was."""
    import xarray as xr

    record, arrays = to_record(state)
    text = json.dumps(record, default=np.generic.item)
    attrs = {_VERSION: FORMAT_VERSION, _RECORD: text, _CHECKSUM: _checksum(text, arrays)}
    datasets = {name: _writable(group) for name, group in groups.standard_groups(state).items()}
    datasets[_OWN_GROUP] = xr.Dataset({k: (DIMENSIONS[k], array) for k, array in arrays.items()})
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **datasets})
    # Built in memory, so that a full disk is an ordinary OSError and not HDF5's to handle.
    buffer = io.BytesIO()
    tree.to_netcdf(buffer, engine="h5netcdf")
    with replacing(path) as scratch:
        scratch.write_bytes(buffer.getbuffer())


def read(path: PathLike) -> FitState:
    _check_signature(path)
    try:
        return _read(path)
    except (OSError, RuntimeError, LookupError, TypeError, ValueError, AttributeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(_DAMAGED.format(path)) from error


def _check_signature(path: PathLike) -> None:
    try:
        if Path(path).exists() and not Path(path).is_file():
            raise InputError(_NOT_A_FIT.format(path))
        with Path(path).open("rb") as file:
            signature = file.read(8)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if signature != b"\x89HDF\r\n\x1a\n":
        raise InputError(_NOT_A_FIT.format(path))


def _read(path: PathLike) -> FitState:
    # NetCDF-4 is HDF5. Reading it as such decodes nothing, and so depends on no conventions.
    import h5py

    with h5py.File(path, "r") as file:
        if _VERSION not in file.attrs:
            raise InputError(_NOT_A_FIT.format(path))
        version = np.asarray(file.attrs[_VERSION]).item()
        if not isinstance(version, int) or version < 1:
            raise InputError(_DAMAGED.format(path))
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} is in format {version}, and this release of bayesmix reads up to format "
                f"{FORMAT_VERSION}. Upgrade bayesmix."
            )
        text, checksum = file.attrs[_RECORD], file.attrs[_CHECKSUM]
        arrays = {
            name: file[_OWN_GROUP][name][()] for name in DIMENSIONS if name in file[_OWN_GROUP]
        }
    if _checksum(text, arrays) != checksum:
        raise InputError(_DAMAGED.format(path))
    return from_record(json.loads(text), arrays)


def _checksum(text: str, arrays: Mapping[str, np.ndarray]) -> str:
    """HDF5 does not notice a changed byte among the values."""
    digest = hashlib.sha256(text.encode())
    for name in sorted(arrays):
        digest.update(np.ascontiguousarray(arrays[name], dtype="<f8").data)
    return digest.hexdigest()


def _writable(group: "xr.Dataset") -> "xr.Dataset":
    """The group with escapes for characters that NetCDF refuses. The record keeps the originals."""
    attrs = {key: printable(text) for key, text in group.attrs.items()}
    group = group.assign_attrs(attrs)
    for name, labels in list(group.coords.items()):
        if labels.dtype.kind in "OU":
            escaped = {label: printable(label) for label in set(labels.values.tolist())}
            text = np.array([escaped[label] for label in labels.values.tolist()], dtype=object)
            group = group.assign_coords({name: (labels.dims, text)})
    return group
