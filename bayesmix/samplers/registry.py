"""Samplers by name."""

import numpy as np

from bayesmix.core.errors import check_choice
from bayesmix.samplers import gibbs, hamiltonian, independence, metropolis
from bayesmix.samplers.abc import ABC
from bayesmix.samplers.base import Draws, Posterior, Sampler, Settings
from bayesmix.samplers.nuts import PyMC

SamplerOption = str | ABC | PyMC


def auto(posterior: Posterior, settings: Settings, rng: np.random.Generator) -> Draws:
    drawn = independence.attempt(posterior, settings, rng)
    return drawn or hamiltonian.sample(posterior, settings, rng)


SAMPLERS: dict[str, Sampler] = {
    "auto": auto,
    "hamiltonian": hamiltonian.sample,
    "independence": independence.sample,
    "metropolis": metropolis.sample,
    "gibbs": gibbs.sample,
    "abc": ABC(),
    "pymc": PyMC(),
}


def resolve_sampler(sampler: SamplerOption) -> Sampler:
    if isinstance(sampler, ABC | PyMC):
        return sampler
    check_choice("sampler", sampler, SAMPLERS)
    return SAMPLERS[sampler]
