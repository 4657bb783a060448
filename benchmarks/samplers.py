"""Effective draws per CPU second of every sampler, beside nutpie on a hand-written PyMC model.

Each run is 4 chains of 5,000 draws with the share free, and includes its warm-up. Ours is the whole
call of `fit`, with EM, diagnostics and checks. Compilation is not counted, except that each
`pymc` fit builds its model again, with PyTensor's cache warm. ArviZ gives the ESS of both, as the
smallest over the locations, scales and shares. For each seed the peer and ours run in turn, so that
a change in the machine's load falls on both. Figures are medians over the seeds.

    python benchmarks/samplers.py [--default-only] [START_OF_A_NAME]
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import arviz as az
import numpy as np
import nutpie
from common import halibut, print_table, timed
from pymc_by_hand import build_joint_model, build_model

import bayesmix as bm

DRAWS, CHAINS, SEEDS = 5000, 4, range(1, 12)
Samples = list[np.ndarray]


def data_sets() -> Iterator[tuple[str, str, Samples]]:
    lengths = [np.repeat(sample.values, sample.counts) for sample in halibut().samples.values()]
    rng = np.random.default_rng(0)
    untied = [values + rng.uniform(-0.5, 0.5, len(values)) for values in lengths]
    for family in ("normal", "logistic"):
        yield "halibut", family, lengths
        yield "halibut, ties broken", family, untied
    yield "null, simulated", "normal", [rng.normal(size=len(values)) for values in lengths]
    yield "three groups, simulated", "normal", simulated(rng, 3, 20, 2.0, ())
    yield "four columns, simulated", "normal", simulated(rng, 2, 40, 1.0, (4,))


def simulated(
    rng: np.random.Generator, n_groups: int, n_labels: int, step: float, shape: tuple[int, ...]
) -> Samples:
    """Normal groups, each ``step`` SDs above the last, and an even mixture of 200."""
    labels = [*(np.full(n_labels, k) for k in range(n_groups)), rng.integers(n_groups, size=200)]
    return [(step * own + rng.normal(size=(*shape, len(own)))).T for own in labels]


def as_data(samples: Samples) -> bm.Samples:
    return bm.Samples(dict(zip("abc", samples[:-1], strict=False)), samples[-1])


def rates(run: Callable[[], Any], posterior_of: Callable[[Any], Any]) -> list[float]:
    """Bulk and tail ESS per CPU second."""
    result, seconds = timed(run)
    posterior = posterior_of(result)
    names = [n for n in ("mu", "sigma", "log_sigma", "proportion", "share") if n in posterior]
    bulk = az.ess(posterior, var_names=names)
    tail = az.ess(posterior, var_names=names, method="tail", prob=(0.05, 0.95))
    return [min(float(ess[n].min()) for n in names) / seconds for ess in (bulk, tail)]


def peer_rates(compiled: Any, seed: int) -> list[float]:
    options = {"draws": DRAWS, "chains": CHAINS, "progress_bar": False, "save_warmup": False}
    return rates(lambda: nutpie.sample(compiled, seed=seed, **options), lambda t: t.posterior)


def our_rates(data: bm.Samples, family: str, sampler: str, seed: int) -> list[float]:
    options = {"family": family, "sampler": sampler, "draws": DRAWS, "chains": CHAINS}
    return rates(lambda: bm.fit(data, rng=seed, **options), lambda fit: fit.idata.posterior)


def rows(default_only: bool, chosen: str) -> Iterator[list[str]]:
    for name, family, samples in data_sets():
        if not name.startswith(chosen):
            continue
        build = build_joint_model if samples[0].ndim > 1 else partial(build_model, family=family)
        peer = partial(peer_rates, nutpie.compile_pymc_model(build(*samples)))
        data, samplers = as_data(samples), []
        if name == "halibut" and not default_only:
            samplers = [
                "hamiltonian",
                "metropolis",
                "gibbs",
                "pymc",
                *["abc"] * (family == "normal"),
            ]
        for sampler in ["auto", *samplers]:
            ours = partial(our_rates, data, family, sampler)
            peer(0), ours(0)  # compiles
            seeds = SEEDS if sampler == "auto" and samples[0].ndim == 1 else SEEDS[:3]
            found = np.array([[peer(seed), ours(seed)] for seed in seeds])
            ratios = found[:, 1] / found[:, 0]
            yield [
                *(name, family, sampler),
                *(f"{rate:,.0f}" for rate in np.median(found[..., 0], axis=0)),
                *(f"{ratio:.3g}" for ratio in np.median(ratios, axis=0)),
                f"{ratios[:, 0].min():.3g} to {ratios[:, 0].max():.3g}",
            ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    header = ["Data", "Family", "Sampler", "nutpie, bulk ESS/s", "Ours"]
    header += ["Bulk ratio", "Tail ratio", "Range of the bulk ratio"]
    chosen = next((word for word in sys.argv[1:] if not word.startswith("--")), "")
    table = rows("--default-only" in sys.argv, chosen)
    print_table("Effective draws per CPU second", header, table)
