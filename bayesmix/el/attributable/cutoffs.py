"""How well the rule "diseased at or above this level" sorts the cases."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, stdtrit

from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import Estimate
from bayesmix.core.result import warn_of
from bayesmix.core.text import rounded
from bayesmix.el.attributable.inference import estimates
from bayesmix.el.hypothesis import failures
from bayesmix.el.solver.newton import NORMAL
from bayesmix.el.solver.pool import Pool
from bayesmix.el.solver.problem import Solution
from bayesmix.warnings import BayesmixWarning, SmallSampleWarning


@dataclass(frozen=True, kw_only=True)
class CutoffAccuracy:
    """The parts of the diseased cases at or above ``cutoff``, and of the other cases below it."""

    cutoff: float
    sensitivity: Estimate
    specificity: Estimate
    warnings: tuple[BayesmixWarning, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "sensitivity": self.sensitivity.to_dict(),
            "specificity": self.specificity.to_dict(),
        }


def beyond_the_data(rule: CutoffAccuracy) -> CutoffAccuracy:
    """No resample has a level there either, so a tilt's intervals would have no width."""
    warning = SmallSampleWarning(
        f"No level is as high as {rounded(rule.cutoff)}, so the fit finds no case there and that "
        "cut-off has no intervals. Choose a lower one."
    )
    warn_of([warning])
    return replace(
        rule,
        sensitivity=replace(rule.sensitivity, low=None, high=None),
        specificity=replace(rule.specificity, low=None, high=None),
        warnings=(*rule.warnings, warning),
    )


def normal_cdfs(solution: Solution, places: FloatArray) -> FloatArray:
    """Without and with the disease, at these places on the standardised scale."""
    return ndtr((places - solution.point[:2, None]) * np.exp(-solution.point[2]))


def rates(cutoffs: FloatArray, places: FloatArray, pool: Pool, solution: Solution) -> FloatArray:
    """Sensitivities and specificities, as two rows. ``places`` are the cut-offs, standardised."""
    if pool.problem.kind == NORMAL:
        healthy, diseased = normal_cdfs(solution, places)
    else:
        healthy, diseased = pool.components(solution) @ (pool.values[:, None] < cutoffs)
    p = estimates(pool.problem, solution)[2]
    return np.array([1 - diseased, p + (1 - p) * healthy]).clip(0, 1)


def accuracies(
    cutoffs: FloatArray, found: FloatArray, draws: FloatArray, level: float, degrees: float
) -> list[CutoffAccuracy]:
    """With percentile intervals, widened as t widens the normal's for these degrees of freedom."""
    ends: Any = np.full((2, *found.shape), None)
    if np.isfinite(draws).any():
        tail = float(ndtr(stdtrit(degrees, (1 - level) / 2)))
        low, high = np.nanquantile(draws, [tail, 1 - tail], axis=0, method="weibull")
        ends = np.array([np.minimum(low, found), np.maximum(high, found)])
    failed = failures(draws.sum(axis=(1, 2)), "The cut-offs' intervals are from the others")
    warn_of(failed)
    each = [
        [Estimate(estimate=e, low=a, high=b, level=level) for e, a, b in zip(*own, strict=True)]
        for own in zip(found.tolist(), *ends.tolist(), strict=True)
    ]
    return [
        CutoffAccuracy(
            cutoff=cutoff, sensitivity=sensitivity, specificity=specificity, warnings=failed
        )
        for cutoff, sensitivity, specificity in zip(cutoffs.tolist(), *each, strict=True)
    ]
