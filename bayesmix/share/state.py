"""What a posterior of shares consists of, and its form for ArviZ."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayesmix._version import __version__
from bayesmix.core.arrays import FloatArray
from bayesmix.data.samples import Samples
from bayesmix.share.accuracy import Accuracy
from bayesmix.share.assumptions import Assumptions
from bayesmix.share.bounds import spread_draws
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
    def is_open(self) -> bool:
        return any(found.is_open for found in (self.total, *self.mixtures))

    @property
    def by_mixture(self) -> dict[str, Findings]:
        return dict(zip(self.data.mixtures, self.mixtures, strict=True))

    def draws_of(self, found: Findings) -> FloatArray:
        """Those that users get. They fill the bounds of a conflict, but not those of a drift."""
        return found.draws if self.assumed.drift else spread_draws(found)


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
    of_total = ["chain", "draw", "component"]
    variables = {"total": (of_total, state.draws_of(state.total).T[order])}
    for name, end in zip(("least_total", "most_total"), state.total.ends, strict=True):
        variables[name] = (of_total, end.shares.T[order])
    if state.mixtures:
        each = [[state.draws_of(own), *(end.shares for end in own.ends)] for own in state.mixtures]
        tables = np.transpose(each, (1, 3, 0, 2))[:, order]
        names = ("share", "least_share", "most_share")
        variables = {
            n: (list(coordinates), t) for n, t in zip(names, tables, strict=True)
        } | variables
    else:
        del coordinates["mixture"]
    return xr.Dataset(variables, coordinates, attrs)
