"""Finding the few extreme values that drive a fit."""

from collections.abc import Iterator

import numpy as np

from bayesmix.core.arrays import BoolArray, quantiles
from bayesmix.core.errors import InputError
from bayesmix.core.result import quoted_groups
from bayesmix.core.text import counted, listing
from bayesmix.data.sample import as_table, take_rows
from bayesmix.data.samples import with_samples
from bayesmix.model.fitting.maxima import maxima
from bayesmix.model.points.points import COUNT, columns_of
from bayesmix.model.problem import Problem, standardised
from bayesmix.model.propriety import check_proper
from bayesmix.warnings import BayesmixWarning, ExtremeValuesWarning

_FEW = 0.02  # of all observations, and never fewer than one
_FAR = 4.5  # robust standard deviations, beyond every labelled group
_LARGE_MOVE = 0.1  # in a share
_LARGE_RATIO = 1.25  # in a scale


def extreme_value_warnings(problem: Problem) -> Iterator[BayesmixWarning]:
    """Warn if refitting without a few far values moves a share or a scale by much."""
    cells = _far_cells(problem)
    far = [flags.any(axis=0) for flags in cells]
    n_far = sum(p[COUNT, flags].sum() for p, flags in zip(problem.samples, far, strict=True))
    if not 0 < n_far <= max(1, _FEW * sum(points[COUNT].sum() for points in problem.samples)):
        return
    samples, form = [*problem.data.samples.values()], (problem.layout, problem.priors)
    try:
        kept = [take_rows(sample, ~flags) for sample, flags in zip(samples, far, strict=True)]
        rest = with_samples(problem.data, kept)
        check_proper(rest, problem.family, *form)
    except InputError:
        return  # without them nothing can be fitted, so there is no fit to compare with
    trimmed = standardised(rest, problem.family, problem.transform, *form)
    before, after = maxima(problem), maxima(trimmed)
    ratios = (
        problem.locations_and_scales(before.theta[0])[1]
        / trimmed.locations_and_scales(after.theta[0])[1]
    )
    old, new = (
        fitted.shares[0, :, : len(quoted_groups(rest.names))].ravel() for fitted in (before, after)
    )
    moves = np.abs(old - new)
    if moves.max(initial=0) < _LARGE_MOVE and np.abs(np.log(ratios)).max() < np.log(_LARGE_RATIO):
        return
    values = [as_table(s.values)[flags.T] for s, flags in zip(samples, cells, strict=True)]
    effect = f"a fitted spread changes {np.maximum(ratios, 1 / ratios).max():.3g}-fold"
    if moves.max(initial=0) >= _LARGE_MOVE:
        worst = moves.argmax()
        effect = f"the fitted share moves from {old[worst]:.2f} to {new[worst]:.2f}"
    yield ExtremeValuesWarning(
        f"The model's fit is driven by {counted(int(n_far), 'extreme value')} "
        f"({listing(f'{value:g}' for value in np.unique(np.concatenate(values)))}): when left out, "
        f"{effect}. Check for errors, or try the student_t family or a transform."
    )


def _far_cells(problem: Problem) -> list[BoolArray]:
    """By column and point, the values far from every group and from the data's bulk."""
    low, high = np.array([[np.inf], [-np.inf]]).repeat(problem.layout.n_columns, axis=1)
    for points in (*problem.samples[: problem.layout.n_groups], np.hstack(problem.samples)):
        for column, values in enumerate(columns_of(points)):
            order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
            if order.size:
                lower, upper = quantiles(values[order], points[COUNT, order], [0.25, 0.75])
                middle, margin = (lower + upper) / 2, _FAR * (upper - lower) / 1.349
                low[column] = min(low[column], middle - margin)
                high[column] = max(high[column], middle + margin)
    tables = map(columns_of, problem.samples)
    return [(table < low[:, None]) | (table > high[:, None]) for table in tables]
