"""The only module that knows how ArviZ 0.23 and ArviZ 1 differ."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


def to_idata(groups: Mapping[str, "xr.Dataset"]) -> Any:
    """The container that the installed ArviZ expects: a DataTree, or an InferenceData."""
    if version("arviz").startswith("0."):
        import arviz as az

        return az.InferenceData(**groups)
    import xarray as xr

    return xr.DataTree.from_dict(dict(groups))
