"""Warm-up for the independence sampler: fitting a mixture of t's to the posterior.

It begins with a component on each mode. If importance weights show that to be a poor match, as it
is near the null, components are added along the range of the share and wherever weight piles up.
"""

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.parallel import map_in_order
from bayesmix.model import em
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.laplace import laplace
from bayesmix.model.likelihood import expit
from bayesmix.samplers.base import Posterior, chunk_size
from bayesmix.samplers.t_mixture import Batch, TMixture, closeness, draw, refitted, t_mixture

GOOD_EFFICIENCY = 0.5  # effective draws per proposal
_DF = 8.0
_NET_DF, _NET_WEIGHT = 2.0, 0.02
_FIRST_PILOT, _PILOT = 1000, 2000
_MAX_ROUNDS = 6
_LADDER = np.linspace(-4.5, 4.5, 10)  # logits of the share
_NEGLIGIBLE = 12.0  # in log mass


def fit_proposal(
    posterior: Posterior, rng: np.random.Generator, workers: int | None
) -> tuple[TMixture, float]:
    """The proposal, and its efficiency when last measured."""
    mixture = _on_modes(posterior)
    for round_ in range(_MAX_ROUNDS):
        n = _PILOT if round_ else _FIRST_PILOT
        batch = draw(mixture, posterior.modes.theta[0], n, rng)
        log_weights = evaluate(posterior, batch.theta, workers) - batch.log_density
        weights = np.exp(log_weights - log_weights.max())
        efficiency = float(weights.mean() ** 2 / (weights**2).mean())
        # Capping the largest weights stops a single draw from swallowing a component.
        capped = np.minimum(weights, np.partition(weights, -10)[-10]) + 1e-100
        mixture = refitted(mixture, batch, capped / capped.sum())
        if efficiency > GOOD_EFFICIENCY:
            break
        if round_ == 0 and posterior.n_free > 4:
            mixture = _extended(mixture, *_ladder(posterior), share=0.5)
        elif round_ < _MAX_ROUNDS - 1:
            mixture = _extended(mixture, *_gaps(mixture, batch, weights), share=0.15)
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


def _on_modes(posterior: Posterior) -> TMixture:
    """A component on each mode, then the safety net: roughly the fiducial prior, heavy-tailed."""
    modes, size, problem = posterior.modes, posterior.n_free, posterior.problem
    kept = modes.log_mass > modes.log_mass.max() - _NEGLIGIBLE
    weights = np.exp(modes.log_mass[kept] - modes.log_mass.max()) + 0.02
    net_mean, net_sd = np.zeros(size), np.full(size, 2.0)
    net_mean[:4] = problem.labelled_estimates
    sizes = np.array([problem.data.x.size, problem.data.y.size])
    net_sd[:4] = np.append(np.exp(net_mean[2:4]), [1, 1]) * np.tile(1.5 / np.sqrt(sizes), 2)
    return t_mixture(
        np.append(weights / weights.sum() * (1 - _NET_WEIGHT), _NET_WEIGHT),
        np.vstack([modes.theta[kept, :size], net_mean]),
        np.vstack([modes.root[kept], np.diag(net_sd)[None]]),
        np.append(np.full(len(weights), _DF), _NET_DF),
    )


def _ladder(posterior: Posterior) -> tuple[FloatArray, FloatArray]:
    """Components at the best fit for each of a range of shares, all mixtures moving together."""
    size, centre = posterior.n_free, posterior.modes.theta[0, 4:]
    rungs = [expit(centre - centre.mean() + offset) for offset in _LADDER]
    found = [posterior.problem.peaks(rung, prior=posterior.prior, rough=True) for rung in rungs]
    fits = laplace(em.Peaks(*map(np.concatenate, zip(*found, strict=True))), 4)
    kept = np.argsort(-fits.log_mass, kind="stable")[: 2 * len(_LADDER)]
    kept = kept[fits.log_mass[kept] > fits.log_mass.max() - _NEGLIGIBLE]
    roots = np.tile(0.6 * (_LADDER[1] - _LADDER[0]) * np.eye(size), (len(kept), 1, 1))
    roots[:, :4, :4] = fits.root[kept]
    return fits.theta[kept], roots


def _gaps(mixture: TMixture, batch: Batch, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Components at the draws with most weight, each shaped like the component nearest to it."""
    heaviest = np.argsort(-weights, kind="stable")[:2]
    nearest = closeness(mixture, batch.theta[heaviest])[0][:-1].argmin(axis=0)
    return batch.theta[heaviest, : mixture.means.shape[1]], 1.3 * mixture.roots[nearest]


def _extended(mixture: TMixture, means: FloatArray, roots: FloatArray, share: float) -> TMixture:
    """The mixture with more components, which take ``share`` of the weight."""
    n = len(means)
    return t_mixture(
        np.append(
            np.full(n, share / n), np.append((1 - share) * mixture.weights[:-1], _NET_WEIGHT)
        ),
        np.vstack([means, mixture.means]),
        np.vstack([roots, mixture.roots]),
        np.append(np.full(n, _DF), mixture.dfs),
    )
