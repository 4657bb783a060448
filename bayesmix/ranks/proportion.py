"""The distribution-free share of the first group in each mixture."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from bayesmix.core.errors import check_probability
from bayesmix.core.estimate import Estimate
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.core.result import ProportionResult, Rows, raises_its_warnings
from bayesmix.data.three_samples import (
    ThreeSamples,
    require_mixture,
    require_scalar,
    tied_at_limits,
)
from bayesmix.ranks.baseline import rank_baseline


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProportionEstimate(ProportionResult):
    """Shares of the first group. ``differences[a, b]`` is the share in a less the share in b."""

    differences: Mapping[tuple[str, str], Estimate]
    level: float

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "groups": list(self.names),
            "mixtures": [
                {"name": name, "proportion": share.to_dict()}
                for name, share in self.proportions.items()
            ],
            "differences": [
                {"mixtures": list(pair), "difference": difference.to_dict()}
                for pair, difference in self.differences.items()
            ],
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def _title(self) -> str:
        return "Distribution-free share"

    def _rows(self) -> Rows:
        differences = [(f"{a} minus {b}", str(gap)) for (a, b), gap in self.differences.items()]
        return self._proportion_rows() + differences


@raises_its_warnings
def estimate_proportion(
    data: ThreeSamples, *, level: float = 0.95, rng: Seed = None
) -> ProportionEstimate:
    """Estimate the first group's share of each mixture, assuming no shape for either group."""
    require_scalar(data)
    require_mixture(data)
    check_probability("level", level)
    generator = as_generator(rng)
    data = tied_at_limits(data)
    shares = {
        name: rank_baseline(ThreeSamples(data.x, data.y, z), generator, level)
        for name, z in data.mixtures.items()
    }
    differences = {
        (a, b): Estimate(
            estimate=first.estimate - second.estimate,
            low=(first.low or 0.0) - (second.high or 0.0),
            high=(first.high or 0.0) - (second.low or 0.0),
            level=level,
        )
        for (a, first), (b, second) in combinations(shares.items(), 2)
    }
    return ProportionEstimate(
        names=data.names,
        proportions=shares,
        differences=differences,
        level=level,
        warnings=data.warnings,
    )
