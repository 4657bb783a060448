"""Warm-up for the independence sampler: fitting a mixture of t's to the posterior.

It begins with a component on each mode, and a ladder of them along the range of the share: the
posterior often has a low shelf that runs to a share of 0 or 1, on which a chain would stick.
Importance sampling then reshapes them, and adds more wherever weight piles up.
"""

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.parallel import map_in_order
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.laplace import Laplace, laplace
from bayesmix.model.likelihood import N_COMPONENT_PARAMETERS, expit
from bayesmix.samplers.base import Posterior, chunk_size
from bayesmix.samplers.t_mixture import Batch, TMixture, closeness, draw, refitted, t_mixture

GOOD_EFFICIENCY = 0.6  # effective draws per proposal
_DF = 12.0
_NET_DF, _NET_WEIGHT = 2.0, 0.02
_PILOT = 2000
_MAX_ROUNDS = 6
_LADDER = np.linspace(-5.5, 5.5, 12)  # logits of the share
_RUNG_SD = 0.6
_RUNG_DISCOUNT = 1.0  # in log mass: a rung on a mode must not outweigh it
_NEGLIGIBLE = 10.0  # in log mass


def fit_proposal(
    posterior: Posterior, rng: np.random.Generator, workers: int | None
) -> tuple[TMixture, float]:
    """The proposal, and its efficiency when last measured."""
    mixture = _first_guess(posterior)
    for round_ in range(_MAX_ROUNDS):
        batch = draw(mixture, posterior.modes.theta[0], _PILOT, rng)
        log_weights = evaluate(posterior, batch.theta, workers) - batch.log_density
        weights = np.exp(log_weights - log_weights.max())
        efficiency = float(weights.mean() ** 2 / (weights**2).mean())
        # Capping the largest weights stops a single draw from swallowing a component.
        capped = np.minimum(weights, np.partition(weights, -10)[-10]) + 1e-100
        mixture = refitted(mixture, batch, capped / capped.sum())
        if efficiency > GOOD_EFFICIENCY:
            break
        if round_ < _MAX_ROUNDS - 1:
            mixture = _with_gaps_filled(mixture, batch, weights)
    return mixture, efficiency


def evaluate(posterior: Posterior, theta: FloatArray, workers: int | None) -> FloatArray:
    """The log posterior of each row, in short calls."""
    model, size = posterior.problem.model, chunk_size(posterior.problem.cost)
    chunks = [theta[None, start : start + size] for start in range(0, len(theta), size)]
    values = map_in_order(
        lambda chunk: log_posteriors(model, chunk, posterior.prior)[0],
        chunks,
        workers if chunks[1:] else 1,
    )
    return np.concatenate(list(values))


def _first_guess(posterior: Posterior) -> TMixture:
    """The modes, the ladder, then the safety net: roughly the fiducial prior, heavy-tailed."""
    size, problem, found = posterior.n_free, posterior.problem, posterior.modes
    if size > N_COMPONENT_PARAMETERS:
        found = Laplace(*map(np.concatenate, zip(found, _ladder(posterior), strict=True)))
    kept = np.flatnonzero(found.log_mass > found.log_mass.max() - _NEGLIGIBLE)
    weights = np.exp(found.log_mass[kept] - found.log_mass.max()) + 0.02
    net_mean, net_sd = np.zeros(size), np.full(size, 2.0)
    net_mean[:4] = problem.pair_search.labelled_estimates
    sizes = np.array([problem.data.x.size, problem.data.y.size])
    net_sd[:4] = np.append(np.exp(net_mean[2:4]), [1, 1]) * np.tile(1.5 / np.sqrt(sizes), 2)
    return t_mixture(
        np.append(weights / weights.sum() * (1 - _NET_WEIGHT), _NET_WEIGHT),
        np.vstack([found.theta[kept, :size], net_mean]),
        np.vstack([found.root[kept], np.diag(net_sd)[None]]),
        np.append(np.full(len(weights), _DF), _NET_DF),
    )


def _ladder(posterior: Posterior) -> Laplace:
    """The best fits at each of a range of shares, with all mixtures moving together."""
    modes = posterior.modes
    best = modes.log_mass.argmax()
    rungs = expit(modes.theta[best, 4:] - modes.theta[best, 4:].mean() + _LADDER[:, None])
    peaks = posterior.problem.pair_search.ridge(rungs, posterior.peaks.theta, prior=posterior.prior)
    fits = laplace(peaks, N_COMPONENT_PARAMETERS)
    # A rung is as wide as the gap to the next, or as the mode if that is narrower.
    widths = np.minimum(np.linalg.norm(modes.root[best, 4:], axis=1), _RUNG_SD)
    roots = np.tile(np.diag(np.append(np.ones(4), widths)), (len(fits.root), 1, 1))
    roots[:, :4, :4] = fits.root
    return Laplace(fits.theta, roots, fits.log_mass + np.log(widths).sum() - _RUNG_DISCOUNT)


def _with_gaps_filled(mixture: TMixture, batch: Batch, weights: FloatArray) -> TMixture:
    """Add components at the draws with most weight, each shaped like the one nearest to it."""
    heaviest = batch.theta[np.argsort(-weights, kind="stable")[:2]]
    nearest = closeness(mixture, heaviest)[0][:-1].argmin(axis=0)
    return t_mixture(
        np.concatenate([[0.05, 0.05], 0.9 * mixture.weights[:-1], [_NET_WEIGHT]]),
        np.vstack([heaviest[:, : mixture.means.shape[1]], mixture.means]),
        np.vstack([1.3 * mixture.roots[nearest], mixture.roots]),
        np.append([_DF, _DF], mixture.dfs),
    )
