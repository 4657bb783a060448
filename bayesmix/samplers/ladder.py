"""Normal approximations to the parts of a posterior that have no peak for EM to find.

A low shelf often runs to a share of 0 or 1, and a group with few labels has a long funnel. An
independence sampler whose proposal missed them would stick there, or never see them.
"""

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.model.fitting.ascent import climb, observed_information
from bayesmix.model.fitting.laplace import Laplace, around, laplace
from bayesmix.model.likelihood import N_COMPONENT_PARAMETERS, expit
from bayesmix.samplers.base import Posterior

_LOGITS = np.linspace(-5.5, 5.5, 12)
_RUNG_SD = 0.6
_RUNG_DISCOUNT = 1.0  # in log mass: a rung on a mode must not outweigh it
_WIDENINGS = np.array([1.25, 2.5, 3.75])  # of a log scale


def ladder(posterior: Posterior, labelled: FloatArray) -> Laplace:
    """The best fits at each of a range of shares, with all mixtures moving together.

    ``labelled`` are the groups' parameters from the labels alone.
    """
    found = _of_pair(posterior) if posterior.problem.is_pair else _of_each(posterior, labelled)
    return found._replace(log_mass=found.log_mass - _RUNG_DISCOUNT)


def funnels(posterior: Posterior, labelled: FloatArray, found: Laplace) -> Laplace:
    """Each group far wider than its labels, and so with a loose location.

    The other parameters are those of whichever approximation found so far suits that best.
    """
    problem, n_groups = posterior.problem, posterior.problem.layout.n_groups
    if problem.layout.has_equal_scales:
        return Laplace._make(field[:0] for field in found)
    best = []
    for k, group in enumerate(problem.data.groups.values()):
        at_scale = n_groups + k
        rest = np.delete(np.arange(posterior.n_free), [k, at_scale])
        log_scales = labelled[at_scale] + _WIDENINGS
        theta = np.tile(found.theta, (len(_WIDENINGS), 1, 1))
        theta[..., k], theta[..., at_scale] = labelled[k], log_scales[:, None]
        others = np.linalg.qr(found.root[:, rest].mT, mode="r").mT
        log_masses = np.array([posterior.log_density(rows) for rows in theta])
        log_masses += np.linalg.slogdet(others)[1]
        for log_scale, places, masses in zip(log_scales, theta, log_masses, strict=True):
            chosen, width = masses.argmax(), np.exp(log_scale) / np.sqrt(group.size)
            root = _RUNG_SD * np.eye(posterior.n_free)
            root[k, k], root[np.ix_(rest, rest)] = width, others[chosen]
            best.append((places[chosen], root, masses[chosen] + np.log(width * _RUNG_SD)))
    return Laplace._make(map(np.array, zip(*best, strict=True)))


def _of_pair(posterior: Posterior) -> Laplace:
    modes = posterior.modes
    best = modes.log_mass.argmax()
    rungs = expit(modes.theta[best, 4:] - modes.theta[best, 4:].mean() + _LOGITS[:, None])
    peaks = posterior.problem.pair_search.ridge(rungs, posterior.peaks.theta, prior=posterior.prior)
    fits = laplace(peaks, N_COMPONENT_PARAMETERS)
    # A rung is as wide as the gap to the next, or as the mode if that is narrower.
    widths = np.minimum(np.linalg.norm(modes.root[best, 4:], axis=1), _RUNG_SD)
    roots = np.tile(np.diag(np.append(np.ones(4), widths)), (len(fits.root), 1, 1))
    roots[:, :4, :4] = fits.root
    return Laplace(fits.theta, roots, fits.log_mass + np.log(widths).sum())


def _of_each(posterior: Posterior, labelled: FloatArray) -> Laplace:
    """Each group in turn dwindles, while the others keep the ratios that they have at the mode."""
    problem, modes = posterior.problem, posterior.modes
    layout, best = problem.layout, modes.theta[modes.log_mass.argmax()]
    n_own, is_own = layout.n_component_parameters, np.eye(layout.n_groups, dtype=bool)[:, None]
    others = np.where(is_own, 0.0, layout.shares(best) + 1e-9)
    others /= others.sum(axis=-1, keepdims=True)
    own = expit(_LOGITS[_LOGITS < 0])[:, None, None, None]
    shares = (own * is_own + (1 - own) * others).reshape(-1, *others.shape[1:])
    starts = layout.with_shares(np.tile(best, (2, len(shares), 1)), shares)
    starts[1, :, :n_own] = labelled
    bounded = posterior.target._replace(lowest_log_scale=problem.lowest_log_scale)
    found = climb(bounded, starts.reshape(1, -1, layout.size), n_own, tolerance=1e-3)
    higher = found.value.reshape(2, -1).argmax(axis=0) * len(shares) + np.arange(len(shares))
    theta, value = found.theta[0, higher], found.value[0, higher]
    precision = np.vstack(
        [observed_information(posterior.target, rung[None], layout.size) for rung in theta]
    )
    precision += np.diag((np.arange(layout.size) >= n_own) / _RUNG_SD**2)
    return around(theta, value, precision)
