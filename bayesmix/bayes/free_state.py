"""All that a fit with no family consists of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayesmix._version import __version__
from bayesmix.bayes.moments import draw_moments, figures
from bayesmix.bayes.state import FitSettings
from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import check_whole_number
from bayesmix.core.limits import MAX_DRAWN_VALUES
from bayesmix.data.samples import Samples
from bayesmix.share.result import ProportionEstimate

SAMPLER = {"name": "direct", "exact": True}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FreeState:
    """Draws are by chain and draw, as in `FitState`, though they come from no Markov chain."""

    data: Samples
    settings: FitSettings
    share: ProportionEstimate | None
    mean: FloatArray  # and by group and column
    sd: FloatArray
    shares: FloatArray  # and by mixture and group
    figures: FloatArray  # as from `figures`
    statistics: Mapping[str, Any] = field(default_factory=dict)
    correlations = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.mean.shape[:2]

    @property
    def attributes(self) -> dict[str, str]:
        return {"family": "none", "transform": "none", "sampler": str(SAMPLER["name"])}

    @property
    def locations_and_scales(self) -> tuple[FloatArray, FloatArray]:
        column = slice(None) if len(self.data.columns) > 1 else 0
        return self.mean[..., column], self.sd[..., column]


def draw_state(
    data: Samples, share: ProportionEstimate | None, shape: tuple[int, int], level: float, seed: int
) -> FreeState:
    (chains, draws), n_groups = shape, len(data.names)
    size = n_groups * (2 * len(data.columns) + len(data.mixtures))
    check_whole_number("draws", draws, 1, MAX_DRAWN_VALUES // (chains * size))
    rng = np.random.default_rng(seed)
    moments, shares = draw_moments(data, shape, rng), np.empty((*shape, 0, n_groups))
    if share:
        pool = np.moveaxis(
            np.array([*map(share.state.draws_of, share.state.mixtures.values())]), -1, 0
        )
        shares = pool[rng.permutation(np.resize(rng.permutation(len(pool)), chains * draws))]
    prior = share.state.assumed.prior if share else None
    return FreeState(
        data=data,
        settings=FitSettings(
            proportion="free",
            proportion_prior=prior or (),
            level=float(level),
            seed=seed,
            version=__version__,
        ),
        share=share,
        mean=moments.mean,
        sd=moments.sd,
        shares=shares.reshape(*shape, len(data.mixtures), n_groups),
        figures=figures(moments, level),
    )
