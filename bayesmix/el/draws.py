"""Bootstrap and posterior draws in the container that ArviZ reads."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.arviz_shim import to_idata
from bayesmix.core.result import warn_of
from bayesmix.el.hypothesis import failures

_N_CHAINS = 4  # only so that ArviZ's summaries work: the draws come from no Markov chain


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


def posterior_idata(variables: Mapping[str, FloatArray], method: str) -> Any:
    """Of scalars that were drawn by quadrature."""
    import xarray as xr

    # The draws come sorted, and in that order would look like a chain that mixes badly.
    size = len(variables["proportion"])
    order = np.random.default_rng(0).permutation(size).reshape(_N_CHAINS, -1)
    posterior = xr.Dataset(
        {name: (("chain", "draw"), draws[order]) for name, draws in variables.items()},
        coords={"chain": np.arange(_N_CHAINS), "draw": np.arange(order.shape[1])},
        attrs={"draws": "posterior", "method": method, "inference_library": "bayesmix"},
    )
    return to_idata({"posterior": posterior})
