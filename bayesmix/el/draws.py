"""Bootstrap draws in the container that ArviZ reads."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.arviz_shim import to_idata
from bayesmix.core.result import warn_of
from bayesmix.el.hypothesis import failures


def bootstrap_idata(
    variables: Mapping[str, tuple[Sequence[str], FloatArray]],
    coords: Mapping[str, Sequence[str]],
    method: str,
) -> Any:
    """One chain of draws under the posterior's names. Each variable is (dimensions, draws)."""
    import xarray as xr

    proportion = variables["proportion"][1]
    warn_of(failures(proportion.reshape(len(proportion), -1)[:, 0], "Their draws are NaN"))
    used = {dim for dims, _ in variables.values() for dim in dims}
    posterior = xr.Dataset(
        {
            name: (("chain", "draw", *dims), draws[None])
            for name, (dims, draws) in variables.items()
        },
        coords={
            "chain": [0],
            "draw": np.arange(len(proportion)),
            **{dim: list(labels) for dim, labels in coords.items() if dim in used},
        },
        attrs={"draws": "bootstrap", "method": method, "inference_library": "bayesmix"},
    )
    return to_idata({"posterior": posterior})
