"""Finding the few extreme values that drive a fit."""

from collections.abc import Iterator

import numpy as np

from bayesmix.core.arrays import BoolArray, quantiles
from bayesmix.core.errors import InputError
from bayesmix.core.text import counted, listing
from bayesmix.data.sample import Sample
from bayesmix.data.samples import with_samples
from bayesmix.model.checks import check_proper
from bayesmix.model.likelihood import COUNT, VALUE
from bayesmix.model.problem import Problem, standardised
from bayesmix.warnings import BayesmixWarning, ExtremeValuesWarning

_FEW = 0.02  # of all observations, and never fewer than one
_FAR = 4.5  # robust standard deviations, beyond both labelled groups
_LARGE_MOVE = 0.1  # in a share
_LARGE_RATIO = 1.25  # in a scale


def extreme_value_warnings(problem: Problem) -> Iterator[BayesmixWarning]:
    """Warn if refitting without a few far values moves a share or a scale by much."""
    far = _far_points(problem)
    n_far = sum(p[COUNT, flags].sum() for p, flags in zip(problem.samples, far, strict=True))
    if not 0 < n_far <= max(1, _FEW * sum(points[COUNT].sum() for points in problem.samples)):
        return
    samples = list(zip(problem.data.samples.values(), far, strict=True))
    try:
        rest = with_samples(
            problem.data,
            [
                Sample(s.values[~f], counts=s.counts[~f], censoring=s.censoring[~f])
                for s, f in samples
            ],
        )
        check_proper(rest, problem.family)
    except InputError:
        return  # without them nothing can be fitted, so there is no fit to compare with
    trimmed = standardised(rest, problem.family, problem.transform)
    before, after = problem.peaks().theta[0], trimmed.peaks().theta[0]
    ratios = problem.locations_and_scales(before)[1] / trimmed.locations_and_scales(after)[1]
    moves = np.abs(before - after)[4:]
    if moves.max(initial=0) < _LARGE_MOVE and np.abs(np.log(ratios)).max() < np.log(_LARGE_RATIO):
        return
    values = np.unique(np.concatenate([sample.values[flags] for sample, flags in samples]))
    effect = f"a fitted spread changes {np.maximum(ratios, 1 / ratios).max():.3g}-fold"
    if moves.max(initial=0) >= _LARGE_MOVE:
        worst = 4 + moves.argmax()
        effect = f"the fitted share moves from {before[worst]:.2f} to {after[worst]:.2f}"
    yield ExtremeValuesWarning(
        f"The model's fit is driven by {counted(int(n_far), 'extreme value')} "
        f"({listing(f'{value:g}' for value in values)}): when left out, {effect}. "
        "Check for errors, or try the student_t family or a transform."
    )


def _far_points(problem: Problem) -> list[BoolArray]:
    """Flags for the points that lie beyond the reach of both groups and of the bulk of the data."""
    pooled = np.hstack(problem.samples)
    pooled = pooled[:, np.argsort(pooled[VALUE], kind="stable")]
    low, high = np.inf, -np.inf
    for points in (*problem.samples[:2], pooled):
        lower, upper = quantiles(points[VALUE], points[COUNT], [0.25, 0.75])
        reach = _FAR * (upper - lower) / 1.349
        low, high = min(low, (lower + upper) / 2 - reach), max(high, (lower + upper) / 2 + reach)
    return [(points[VALUE] < low) | (points[VALUE] > high) for points in problem.samples]
