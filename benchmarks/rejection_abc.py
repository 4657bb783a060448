"""Proposals per CPU second of rejection ABC on the halibut file, beside vectorised NumPy.

Both sides run the same algorithm with the same ε, and so accept at the same rate.

    python benchmarks/rejection_abc.py
"""

import warnings

import numpy as np
from common import halibut, print_table, timed

import bayesmix as bm

BATCH, N_BATCHES = 2000, 50


def numpy_acceptance_rate(samples: list[np.ndarray], share: float, epsilon: float) -> float:
    rng, (*groups, z), n_kept = np.random.default_rng(1), samples, 0
    for _ in range(N_BATCHES):
        sigma = [np.sqrt(g.var() * len(g) / rng.chisquare(len(g) - 1, (BATCH, 1))) for g in groups]
        mu = [rng.normal(g.mean(), s / len(g) ** 0.5) for g, s in zip(groups, sigma, strict=True)]
        is_first = rng.random((BATCH, len(z))) < share
        simulated = rng.standard_normal(is_first.shape)
        simulated *= np.where(is_first, *sigma)
        simulated += np.where(is_first, *mu)
        simulated.sort(axis=1)
        simulated -= z
        n_kept += (np.einsum("ij,ij->i", simulated, simulated) < epsilon**2).sum()
    return n_kept / (BATCH * N_BATCHES)


def row(data: bm.ThreeSamples, rate: float) -> list[str]:
    sampler = bm.samplers.ABC(acceptance_rate=rate)
    fit, seconds = timed(lambda: bm.fit(data, sampler=sampler, proportion="plug-in", rng=1))
    samples = [np.repeat(sample.values, sample.counts) for sample in data.samples.values()]
    share, epsilon = fit.proportion.estimate, fit.sampler["epsilon"]
    peer_rate, peer_seconds = timed(lambda: numpy_acceptance_rate(samples, share, epsilon))
    ours, peer = fit.sampler["proposals"] / seconds, BATCH * N_BATCHES / peer_seconds
    kept = f"{fit.sampler['acceptance_rate']:.2%}, {peer_rate:.2%}"
    return [kept, f"{ours:,.0f}", f"{peer:,.0f}", f"{ours / peer:.1f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    bm.fit(halibut(), sampler="abc", draws=10)
    header = ["Kept (ours, NumPy)", "bayesmix", "NumPy", "Ratio"]
    print_table("Proposals per CPU second", header, (row(halibut(), r) for r in (0.1, 0.01, 0.001)))
