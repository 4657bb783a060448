"""What a posterior of shares consists of, and its form for ArviZ."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayesmix._version import __version__
from bayesmix.core.arrays import FloatArray
from bayesmix.core.arviz_shim import as_chains
from bayesmix.core.estimate import Shares
from bayesmix.data.sample import total_weight
from bayesmix.data.samples import Samples
from bayesmix.share.assumptions import Assumptions
from bayesmix.share.bounds import spread_draws
from bayesmix.share.contrasts.precision import StudyDesign
from bayesmix.share.contrasts.tipping_points import Sensitivity
from bayesmix.share.draws import Conflict, SharePosterior
from bayesmix.share.score.accuracy import Accuracy
from bayesmix.share.threshold import Threshold
from bayesmix.warnings import BayesmixWarning

if TYPE_CHECKING:
    import xarray as xr


class Domain(NamedTuple):
    """The rows behind one of a result's mixtures, and where they lie in the table."""

    mixture: str | None  # its name within its part; None for all the rows of a subsample
    size: int
    weight: float
    part: str = ""
    values: tuple[str, ...] = ()


class Division(NamedTuple):
    """How ``by`` divided a table."""

    by: tuple[str, ...]
    parts: Mapping[str, "ShareState"]
    domains: Mapping[str, Domain]
    has_common_labels: bool  # the very same in every part


class ShareState(NamedTuple):
    """With a ``division``, the ``data`` are those of its first part."""

    data: Samples
    level: float
    assumed: Assumptions
    mixtures: Mapping[str, SharePosterior]
    total: SharePosterior
    design: StudyDesign
    threshold: Threshold | None = None
    warnings: tuple[BayesmixWarning, ...] = ()
    division: Division | None = None
    saved_accuracy: Accuracy | None = None
    saved_sensitivity: Sensitivity | None = None
    saved_margins: Mapping[str, Shares] | None = None
    version: str = __version__

    @property
    def is_open(self) -> bool:
        return any(posterior.is_open for posterior in (self.total, *self.mixtures.values()))

    @property
    def conflicts(self) -> dict[str, tuple[Conflict, ...]]:
        return {name: posterior.conflicts for name, posterior in self.mixtures.items()}

    @property
    def domains(self) -> Mapping[str, Domain]:
        if self.division:
            return self.division.domains
        return {
            name: Domain(name, z.size, total_weight(z)) for name, z in self.data.mixtures.items()
        }

    @property
    def crossed(self) -> tuple[list[str], dict[str, tuple[str, ...]]]:
        """The columns that tell the mixtures apart, and each one's values in them.

        Where a part has several mixtures, or there are no parts, a last column names them.
        """
        by, domains = [*self.division.by] if self.division else [], self.domains
        if by and len({domain.mixture for domain in domains.values()}) == 1:
            return by, {name: domain.values for name, domain in domains.items()}
        return [*by, ""], {name: (*d.values, d.mixture or "") for name, d in domains.items()}

    def alone(self, mixture: str) -> SharePosterior:
        """As its own part has it. The draws of ``mixtures`` are rearranged to be joint."""
        if not self.division:
            return self.mixtures[mixture]
        domain = self.division.domains[mixture]
        part = self.division.parts[domain.part]
        return part.total if domain.mixture is None else part.mixtures[domain.mixture]

    def draws_of(self, posterior: SharePosterior) -> FloatArray:
        """Those that users get. They fill the bounds of a conflict, but not those of a drift."""
        draws = posterior.draws if self.assumed.drift else spread_draws(posterior)
        return draws / draws.sum(axis=0) if self.division else draws


def posterior_group(state: ShareState) -> "xr.Dataset":
    import xarray as xr

    order = as_chains(state.total.draws.shape[-1])
    coordinates = {
        "chain": np.arange(len(order)),
        "draw": np.arange(order.shape[1]),
        "mixture": list(state.mixtures),
        "component": list(state.data.names),
    }

    def draws(posterior: SharePosterior) -> FloatArray:
        """The draws, and then their least and their most: by chain, draw and group."""
        each = [state.draws_of(posterior), *(end.shares for end in posterior.ends)]
        return np.swapaxes(each, 1, 2)[:, order]

    variables = {}
    if state.mixtures:
        tables = np.stack([*map(draws, state.mixtures.values())], axis=3)
        for name, table in zip(("share", "least_share", "most_share"), tables, strict=True):
            variables[name] = ([*coordinates], table)
    else:
        del coordinates["mixture"]
    for name, table in zip(("total", "least_total", "most_total"), draws(state.total), strict=True):
        variables[name] = (["chain", "draw", "component"], table)
    attrs = {"inference_library": "bayesmix", "inference_library_version": state.version}
    return xr.Dataset(variables, coordinates, attrs)
