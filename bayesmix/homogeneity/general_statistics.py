"""Quick statistics for any groups and columns, under the same rules as `fast_statistics`.

Each data set gets one run of EM, from its labelled rows.
"""

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.homogeneity.fast_statistics import LOWEST_LOG_SCALE
from bayesmix.homogeneity.replicates import Points
from bayesmix.homogeneity.statistic import Ellipse, differences
from bayesmix.model.fitting.ascent import climb, observed_information
from bayesmix.model.fitting.laplace import around
from bayesmix.model.fitting.starts import labelled_start
from bayesmix.model.layout import Layout
from bayesmix.model.likelihood import pack
from bayesmix.model.likelihood.target import Target, likelihood_target
from bayesmix.model.points.summaries import with_same_moments
from bayesmix.model.problem import Problem

_TOLERANCE = 1e-5
_NUDGE = 1e-4  # posterior SDs
# Whitening makes a spread within groups small where they lie far apart, so the floor is lower.
_LOWEST_LOG_SCALE = 2 * LOWEST_LOG_SCALE


def likelihood_ratio(problem: Problem, samples: Points) -> FloatArray:
    """Twice the log-likelihood that the groups gain over one."""
    target, start = _prepared(problem, _layout(problem, samples), samples)
    separate = climb(target, start[:, None], target.layout.size, _TOLERANCE).value
    single = Layout(1, target.layout.n_columns, 0, 1)
    null, start = _prepared(problem, single, [np.concatenate(samples, axis=-1)])
    return 2 * (separate - climb(null, start[:, None], single.size, _TOLERANCE).value)[:, 0]


def rough_statistic(
    problem: Problem, samples: Points, *, known: FloatArray | None, free: bool
) -> FloatArray:
    """Q of the normal approximation at the best fit, with Cholesky factors as the scales."""
    layout = _layout(problem, samples)
    target, start = _prepared(problem, layout, samples)
    n_moved = n_free = layout.size if free else layout.n_component_parameters
    if known is not None:
        start = layout.with_shares(start, known[: layout.n_mixtures])  # the same in each
    elif free:
        target = target._replace(share_counts=np.ones(layout.n_groups))
    else:
        n_moved = layout.size
    best = climb(target, start[:, None], n_moved, _TOLERANCE)
    theta, value = best.theta[:, 0], best.value[:, 0]
    root = around(theta, value, observed_information(target, theta, n_free)).root
    nearby = np.repeat(theta[:, None], n_free + 1, axis=1)
    nearby[:, 1:, :n_free] += _NUDGE * root.mT.clip(-1e4, 1e4)
    delta = differences(layout, layout.locations(nearby), layout.roots(nearby))
    slopes = (delta[:, 1:] - delta[:, :1]) / _NUDGE
    return Ellipse(delta[:, 0], slopes.mT @ slopes).statistic


def _layout(problem: Problem, samples: Points) -> Layout:
    """A mixture that has no complete row is not among the samples."""
    return problem.layout._replace(n_mixtures=len(samples) - problem.layout.n_groups)


def _prepared(problem: Problem, layout: Layout, samples: Points) -> tuple[Target, FloatArray]:
    standard, samples = problem.family.standard, list(samples)
    start = labelled_start(problem.family, layout, samples)
    start[:, layout.of_log_scales] = start[:, layout.of_log_scales].clip(_LOWEST_LOG_SCALE)
    if standard.is_normal:
        samples[: layout.n_groups] = map(with_same_moments, samples[: layout.n_groups])
    model = pack(standard.density, samples)
    return likelihood_target(model, layout, standard.information, _LOWEST_LOG_SCALE), start
