"""Effective draws per CPU second of every sampler, beside nutpie on a hand-written PyMC model.

Each run is 4 chains of 5,000 draws with the share free, and includes its warm-up. Ours is the whole
call of `fit`, with EM, diagnostics and checks. Neither side's compilation is counted. ArviZ gives
the ESS of both, as the smallest over the five parameters. Figures are medians over the seeds.

    python benchmarks/samplers.py [--default-only]
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import arviz as az
import numpy as np
import nutpie
from common import halibut, print_table, timed
from pymc_by_hand import build_model

import bayesmix as bm

DRAWS, CHAINS, SEEDS = 5000, 4, (1, 2, 3, 4, 5)
Samples = list[np.ndarray]


def data_sets() -> Iterator[tuple[str, str, Samples]]:
    lengths = [np.repeat(sample.values, sample.counts) for sample in halibut().samples.values()]
    rng = np.random.default_rng(0)
    untied = [values + rng.uniform(-0.5, 0.5, len(values)) for values in lengths]
    for family in ("normal", "logistic"):
        yield "halibut", family, lengths
        yield "halibut, ties broken", family, untied
    yield "null, simulated", "normal", [rng.normal(size=len(values)) for values in lengths]


def rates(
    run: Callable[[int], Any], posterior_of: Callable[[Any], Any], seeds: tuple
) -> np.ndarray:
    """Bulk and tail ESS per CPU second."""
    run(0)
    found = []
    for seed in seeds:
        result, seconds = timed(lambda seed=seed: run(seed))
        posterior = posterior_of(result)
        names = [n for n in ("mu", "sigma", "log_sigma", "proportion") if n in posterior]
        bulk = az.ess(posterior, var_names=names)
        tail = az.ess(posterior, var_names=names, method="tail", prob=(0.05, 0.95))
        found.append([min(float(ess[n].min()) for n in names) / seconds for ess in (bulk, tail)])
    return np.median(found, axis=0)


def peer_rates(samples: Samples, family: str) -> np.ndarray:
    compiled = nutpie.compile_pymc_model(build_model(*samples, family))
    return rates(
        lambda seed: nutpie.sample(
            compiled, draws=DRAWS, chains=CHAINS, seed=seed, progress_bar=False, save_warmup=False
        ),
        lambda trace: trace.posterior,
        SEEDS,
    )


def our_rates(samples: Samples, family: str, sampler: str) -> np.ndarray:
    data = bm.ThreeSamples(*samples)
    return rates(
        lambda seed: bm.fit(
            data, family=family, sampler=sampler, draws=DRAWS, chains=CHAINS, rng=seed
        ),
        lambda fit: fit.idata.posterior,
        SEEDS if sampler == "independence" else SEEDS[:3],
    )


def rows(default_only: bool) -> Iterator[list[str]]:
    for name, family, samples in data_sets():
        peer = peer_rates(samples, family)
        yield [name, family, "nutpie, by hand", *(f"{rate:,.0f}" for rate in peer), "1", "1"]
        samplers = ["independence"]
        if name == "halibut" and not default_only:
            samplers += ["metropolis", "gibbs", "pymc", *["abc"] * (family == "normal")]
        for sampler in samplers:
            ours = our_rates(samples, family, sampler)
            ratios = (f"{ratio:.3g}" for ratio in ours / peer)
            yield [name, family, sampler, *(f"{rate:,.0f}" for rate in ours), *ratios]


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    header = ["Data", "Family", "Sampler", "Bulk ESS/s", "Tail ESS/s", "Bulk ratio", "Tail ratio"]
    print_table("Effective draws per CPU second", header, rows("--default-only" in sys.argv))
