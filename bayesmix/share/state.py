"""What a posterior of shares consists of, and its form for ArviZ."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayesmix._version import __version__
from bayesmix.data.samples import Samples
from bayesmix.share.accuracy import Accuracy
from bayesmix.share.assumptions import Assumptions
from bayesmix.share.findings import Findings
from bayesmix.share.precision import StudyDesign
from bayesmix.share.sensitivity import Sensitivity
from bayesmix.share.threshold import Threshold
from bayesmix.warnings import BayesmixWarning

if TYPE_CHECKING:
    import xarray as xr

_N_CHAINS = 4  # only so that ArviZ's summaries work: the draws come from no Markov chain


class ShareState(NamedTuple):
    data: Samples
    level: float
    assumed: Assumptions
    mixtures: Sequence[Findings]
    total: Findings
    design: StudyDesign
    threshold: Threshold | None = None
    warnings: tuple[BayesmixWarning, ...] = ()
    saved_accuracy: Accuracy | None = None
    saved_sensitivity: Sensitivity | None = None
    version: str = __version__

    @property
    def by_mixture(self) -> dict[str, Findings]:
        return dict(zip(self.data.mixtures, self.mixtures, strict=True))


def posterior_group(state: ShareState) -> "xr.Dataset":
    import xarray as xr

    # The draws are laid out evenly, and in that order would look like a chain that mixes badly.
    order = np.random.default_rng(0).permutation(state.total.draws.shape[-1]).reshape(_N_CHAINS, -1)
    coordinates = {
        "chain": np.arange(_N_CHAINS),
        "draw": np.arange(order.shape[1]),
        "mixture": list(state.data.mixtures),
        "component": list(state.data.names),
    }
    attrs = {"inference_library": "bayesmix", "inference_library_version": state.version}
    variables = {"total": (["chain", "draw", "component"], state.total.draws.T[order])}
    if state.mixtures:
        shares = np.moveaxis(np.array([each.draws for each in state.mixtures]), -1, 0)[order]
        variables = {"share": (list(coordinates), shares), **variables}
        if bounds := [each.bounds.shares for each in state.mixtures if each.bounds]:
            least, most = np.array(bounds).transpose(1, 3, 0, 2)[:, order]
            variables |= {
                "least_share": (list(coordinates), least),
                "most_share": (list(coordinates), most),
            }
    else:
        del coordinates["mixture"]
    return xr.Dataset(variables, coordinates, attrs)
