"""An estimate with its interval, and a p-value that knows its Monte Carlo error."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

_WHOLE_RANGE = 0.995  # which prints as 0% to 100%


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A point estimate and its interval at ``level``. A known value has no interval."""

    estimate: float
    low: float | None = None
    high: float | None = None
    level: float = 0.95

    def contains(self, value: float) -> bool:
        """Whether the interval holds the value. A known value holds only itself."""
        if self.low is None or self.high is None:
            return value == self.estimate
        return self.low <= value <= self.high

    def to_dict(self) -> dict[str, float | None]:
        return {"estimate": self.estimate, "low": self.low, "high": self.high}

    def __str__(self) -> str:
        if self.low is None or self.high is None:
            return f"{self.estimate:g} (fixed)"
        digits = decimals_for(self)
        return (
            f"{self.estimate:.{digits}f} ({100 * self.level:g}% interval "
            f"{self.low:.{digits}f} to {self.high:.{digits}f})"
        )


ByGroup = Mapping[str, Estimate]
Shares = Mapping[str, ByGroup]  # by mixture


def described(estimates: ByGroup) -> dict[str, dict[str, float | None]]:
    return {name: estimate.to_dict() for name, estimate in estimates.items()}


def as_estimate(figures: Iterable[float], level: float) -> Estimate:
    estimate, low, high = map(float, figures)
    return Estimate(estimate=estimate, low=low, high=high, level=level)


def complement(share: Estimate) -> Estimate:
    """The other group's share, of two."""
    low, high = (None if end is None else 1 - end for end in (share.high, share.low))
    return Estimate(estimate=1 - share.estimate, low=low, high=high, level=share.level)


def cannot_say(share: Estimate) -> bool:
    """Whether the interval is the whole range, so that the estimate means nothing."""
    return (share.high or 0.0) - (share.low or 0.0) > _WHOLE_RANGE


def decimals_for(estimate: Estimate) -> int:
    """Enough decimals to tell the ends of a narrow interval apart."""
    width = (estimate.high or 0.0) - (estimate.low or 0.0)
    return min(12, max(3, 1 - math.floor(math.log10(width)))) if 0 < width < 1 else 3


def brief_share(share: Estimate) -> str:
    digits = decimals_for(share)
    return f"{share.estimate:.{digits}f} ({share.low:.{digits}f} to {share.high:.{digits}f})"


def share_cell(share: Estimate) -> str:
    """For a table, with no figures where they would mean nothing."""
    return "cannot say" if cannot_say(share) else brief_share(share)


class SimulatedPValue(float):
    """A float that also carries ``mcse``, its Monte Carlo error, and ``is_bound``.

    A bound is the smallest value that the simulation could give: no replicate was as extreme as
    the data.
    """

    mcse: float
    is_bound: bool

    def __new__(cls, value: float, mcse: float = 0.0, is_bound: bool = False) -> Self:
        pvalue = super().__new__(cls, value)
        pvalue.mcse, pvalue.is_bound = float(mcse), bool(is_bound)
        return pvalue

    @classmethod
    def from_counts(cls, n_extreme: int, n_resamples: int) -> Self:
        """Count the data as one more resample, so that the test is exact and p is never 0."""
        value = (1 + n_extreme) / (1 + n_resamples)
        return cls(value, math.sqrt(value * (1 - value) / n_resamples), n_extreme == 0)


def format_pvalue(pvalue: float) -> str:
    """A p-value for people, with its Monte Carlo error or its standing as a bound."""
    if not isinstance(pvalue, SimulatedPValue) or pvalue.mcse == 0:
        return f"p = {pvalue:.3g}" if pvalue > 1e-300 else "p < 1e-300"
    if pvalue.is_bound:
        return f"p <= {pvalue:.2g} (smallest attainable)"
    return f"p = {pvalue:.3g} +/- {pvalue.mcse:.1g}"


def brief_pvalue(pvalue: float) -> str:
    if getattr(pvalue, "is_bound", False) or pvalue < 1e-300:
        return f"<= {max(pvalue, 1e-300):.2g}"
    mcse = getattr(pvalue, "mcse", 0.0)
    return f"{pvalue:.2g}" + (f" +/- {mcse:.1g}" if mcse else "")


def pvalue_fields(name: str, pvalue: float | None) -> dict[str, float | bool | None]:
    """The three JSON keys of a p-value."""
    missing = pvalue is None
    return {
        name: None if pvalue is None else float(pvalue),
        f"{name}_mcse": None if missing else getattr(pvalue, "mcse", 0.0),
        f"{name}_is_bound": None if missing else getattr(pvalue, "is_bound", False),
    }
