"""Bootstrap and posterior draws in the container that ArviZ reads."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.arviz_shim import as_chains, to_idata
from bayesmix.core.result import warn_of
from bayesmix.el.hypothesis import failures

_Axes = Mapping[str, tuple[str, list[str]]]  # a variable's further dimension, and its labels


def bootstrap_idata(draws: Mapping[str, FloatArray], axes: _Axes, method: str) -> Any:
    """One chain of draws under the posterior's names."""
    proportion = draws["proportion"]
    warn_of(failures(proportion.reshape(len(proportion), -1)[:, 0], "Their draws are NaN"))
    return _idata({name: values[None] for name, values in draws.items()}, axes, "bootstrap", method)


def posterior_idata(draws: Mapping[str, FloatArray], method: str) -> Any:
    """Of scalars that were drawn by quadrature."""
    order = as_chains(len(draws["proportion"]))
    return _idata({name: values[order] for name, values in draws.items()}, {}, "posterior", method)


def _idata(draws: Mapping[str, FloatArray], axes: _Axes, kind: str, method: str) -> Any:
    """The arrays are by chain and draw. A further axis is dropped if it has only one label."""
    import xarray as xr

    def labelled(name: str, values: FloatArray) -> xr.DataArray:
        coords = [("chain", np.arange(values.shape[0])), ("draw", np.arange(values.shape[1]))]
        if name in axes and len(axes[name][1]) > 1:
            return xr.DataArray(values, [*coords, axes[name]])
        return xr.DataArray(values.reshape(values.shape[:2]), coords)

    variables = {name: labelled(name, values) for name, values in draws.items()}
    attrs = {"draws": kind, "method": method, "inference_library": "bayesmix"}
    return to_idata({"posterior": xr.Dataset(variables, attrs=attrs)})
