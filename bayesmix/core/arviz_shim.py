"""Draws as ArviZ expects them. No other module knows how ArviZ 0.23 and ArviZ 1 differ."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmix.core.arrays import IntArray

if TYPE_CHECKING:
    import xarray as xr

_N_CHAINS = 4  # only so that ArviZ's summaries work


def as_chains(n_draws: int) -> IntArray:
    """The places, by chain and draw, of draws that come from no Markov chain.

    They are shuffled: sorted, paired or evenly laid out, they would seem to mix badly.
    """
    return np.random.default_rng(0).permutation(n_draws).reshape(_N_CHAINS, -1)


def to_idata(groups: Mapping[str, "xr.Dataset"]) -> Any:
    """The container that the installed ArviZ expects: a DataTree, or an InferenceData."""
    if version("arviz").startswith("0."):
        import arviz as az

        return az.InferenceData(**groups)
    import xarray as xr

    return xr.DataTree.from_dict(dict(groups))
