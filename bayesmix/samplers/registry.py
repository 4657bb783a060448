"""Samplers by name."""

from bayesmix.core.errors import check_choice
from bayesmix.samplers import gibbs, independence, metropolis
from bayesmix.samplers.abc import ABC
from bayesmix.samplers.base import Sampler
from bayesmix.samplers.nuts import PyMC

SamplerOption = str | ABC | PyMC

SAMPLERS: dict[str, Sampler] = {
    "auto": independence.sample,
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
