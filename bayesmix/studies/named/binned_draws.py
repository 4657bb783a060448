"""A quick sampler of the posterior that `pymc_model` states with no family, for one mixture.

The shares and the bins' probabilities are integrated out. What is left is how many of the mixture's
rows in each bin belong to each group, and Metropolis steps move many of those at a time.
"""

import math

import numpy as np

from bayesmix.bayes.bins import CONCENTRATION
from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.jit import kernel

_WARM_UP = 200
_SWEEPS = 2  # between draws


def share_draws(table: IntArray, n_draws: int, rng: np.random.Generator) -> FloatArray:
    """By draw and group, under a uniform prior. ``table`` is by sample, stratum and bin."""
    known, mixture = table[:-1].astype(np.float64) + CONCENTRATION, table[-1]
    rates = known / known.sum(axis=2, keepdims=True)
    start = rng.multinomial(mixture, np.moveaxis(rates / rates.sum(axis=0), 0, -1))
    sizes = _group_sizes(known, np.moveaxis(start, -1, 0).copy(), _WARM_UP + n_draws, rng)
    gammas = rng.standard_gamma(1 + sizes[_WARM_UP:])
    return gammas / gammas.sum(axis=1, keepdims=True)


@kernel
def _group_sizes(
    known: FloatArray, members: IntArray, n_draws: int, rng: np.random.Generator
) -> IntArray:
    n_groups, n_strata, n_bins = known.shape
    in_bin, in_stratum, n_known = members.sum(axis=0), members.sum(axis=2), known.sum(axis=2)
    sizes = in_stratum.sum(axis=1)
    # The log posterior is a sum of these, each at a count of members.
    n = np.arange(sizes.sum() + 1)
    of_size = np.array([math.lgamma(1 + i) for i in n])
    of_stratum = np.zeros((n_groups, n_strata, len(n)))
    of_bin = np.zeros((n_groups, n_strata, n_bins, in_bin.max() + 1))
    for k, s in np.ndindex(n_groups, n_strata):
        of_stratum[k, s, 1:] = -np.cumsum(np.log(n_known[k, s] + n[:-1]))
        for b in range(n_bins):
            i = n[: in_bin[s, b]]
            of_bin[k, s, b, 1 : len(i) + 1] = np.cumsum(np.log((known[k, s, b] + i) / (1 + i)))

    drawn = np.empty((n_draws, n_groups), np.int64)
    for draw in range(n_draws):
        for _, s, b, giver in np.ndindex(_SWEEPS, n_strata, n_bins, n_groups):
            taker = (giver + 1 + int(rng.random() * (n_groups - 1))) % n_groups
            both = members[giver, s, b] + members[taker, s, b]
            if both == 0:
                continue
            u = 2 * rng.random() - 1
            step = int(math.copysign(1 + both * u * u * u * u, u))  # of every size, either way
            if not 0 <= members[taker, s, b] + step <= both:
                continue
            gain = 0.0
            for k, change in ((giver, -step), (taker, step)):
                gain += of_size[sizes[k] + change] - of_size[sizes[k]]
                count = in_stratum[k, s]
                gain += of_stratum[k, s, count + change] - of_stratum[k, s, count]
                count = members[k, s, b]
                gain += of_bin[k, s, b, count + change] - of_bin[k, s, b, count]
            if gain > -rng.standard_exponential():
                for k, change in ((giver, -step), (taker, step)):
                    members[k, s, b] += change
                    in_stratum[k, s] += change
                    sizes[k] += change
        drawn[draw] = sizes
    return drawn
