"""How well the rule "diseased at or above this level" sorts the cases."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, stdtrit

from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import Estimate
from bayesmix.core.result import distinct_warnings, warn_of
from bayesmix.core.text import rounded
from bayesmix.el.attributable.inference import estimates
from bayesmix.el.hypothesis import failures
from bayesmix.el.solver.newton import NORMAL
from bayesmix.el.solver.pool import Pool
from bayesmix.el.solver.problem import Solution
from bayesmix.el.solver.search import Search
from bayesmix.warnings import BayesmixWarning, SmallSampleWarning


@dataclass(frozen=True)
class CutoffAccuracy:
    """The shares of the diseased cases at or above ``cutoff``, and of the other cases below it."""

    cutoff: float
    sensitivity: Estimate
    specificity: Estimate
    warnings: tuple[BayesmixWarning, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "sensitivity": self.sensitivity.to_dict(),
            "specificity": self.specificity.to_dict(),
        }


def normal_cdfs(solution: Solution, places: FloatArray) -> FloatArray:
    """Without and with the disease, at these places on the standardised scale."""
    return ndtr((places - solution.point[:2, None]) * np.exp(-solution.point[2]))


def rates(cutoffs: FloatArray, places: FloatArray, pool: Pool, search: Search) -> FloatArray:
    """Sensitivities and specificities, as two rows. ``places`` are the cut-offs, standardised."""
    if pool.problem.kind == NORMAL:
        healthy, diseased = normal_cdfs(search.best, places)
    else:
        healthy, diseased = pool.components(search.best) @ (pool.values[:, None] < cutoffs)
    p = estimates(pool.problem, search.best)[2]
    return np.array([1 - diseased, p + (1 - p) * healthy]).clip(0, 1)


def accuracies(
    cutoffs: FloatArray, fitted: FloatArray, draws: FloatArray, level: float, df: float, top: float
) -> list[CutoffAccuracy]:
    """With expanded percentile intervals, whose tails are those of t on ``df``.

    No resample has a level above ``top`` either, so there an interval would have no width.
    """
    ends: Any = np.full((2, *fitted.shape), None)
    if np.isfinite(draws).any():
        tail = float(ndtr(stdtrit(df, (1 - level) / 2)))
        low, high = np.nanquantile(draws, [tail, 1 - tail], axis=0, method="weibull")
        ends = np.where(cutoffs > top, ends, [np.minimum(low, fitted), np.maximum(high, fitted)])
    failed = failures(draws.sum(axis=(1, 2)), "The cut-offs' intervals are from the others")
    rules = []
    for cutoff, figures in zip(cutoffs.tolist(), np.array([fitted, *ends]).T.tolist(), strict=True):
        sensitivity, specificity = (
            Estimate(estimate=rate, low=a, high=b, level=level) for rate, a, b in figures
        )
        warnings = (*failed, _beyond_the_data(cutoff)) if cutoff > top else failed
        rules.append(CutoffAccuracy(cutoff, sensitivity, specificity, warnings))
    warn_of(distinct_warnings(*(rule.warnings for rule in rules)))
    return rules


def _beyond_the_data(cutoff: float) -> SmallSampleWarning:
    return SmallSampleWarning(
        f"No level is as high as {rounded(cutoff)}, so the fit finds no case there and that "
        "cut-off has no intervals. Choose a lower one."
    )
