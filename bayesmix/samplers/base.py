"""The one signature that all samplers have, and the loop that runs their chains."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.diagnostics import Diagnostics
from bayesmix.core.errors import InputError
from bayesmix.core.parallel import map_in_order
from bayesmix.core.progress import track
from bayesmix.data.share_prior import Prior
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.fitting.laplace import Laplace
from bayesmix.model.fitting.maxima import maxima, posterior_modes, usual_starts
from bayesmix.model.likelihood.target import Target
from bayesmix.model.priors import UNIFORM, ShareOption, known_shares, share_counts
from bayesmix.model.problem import Problem
from bayesmix.warnings import BayesmixWarning

# In nanoseconds of `Problem.cost`.
_CALL_BUDGET = 200_000_000  # one compiled call, so that Ctrl-C is heard
_WORTH_THREADS = 30_000_000
_MAX_CHUNK = 8192
_RIVAL_MASS = 0.01


@dataclass(frozen=True, eq=False)
class Posterior:
    """What to sample: the shares are ``held``, by mixture and group, or free under a Dirichlet."""

    problem: Problem
    held: FloatArray | None
    share_counts: tuple[float, ...] = UNIFORM

    @functools.cached_property
    def counts(self) -> tuple[float, ...]:
        """Each group's Dirichlet count, or zeros if the shares are held."""
        counts = share_counts(self.share_counts, self.problem.data.names)
        return tuple(float(count) * (self.held is None) for count in counts)

    @property
    def prior(self) -> tuple[float, float]:
        """The counts of two groups."""
        return self.counts[0], self.counts[1]

    @property
    def n_free(self) -> int:
        """The number of sampled parameters, which come first."""
        layout = self.problem.layout
        return layout.size if self.held is None else layout.n_component_parameters

    @functools.cached_property
    def target(self) -> Target:
        """The log posterior, as the kernels take it."""
        return self.problem.target._replace(
            is_posterior=True,
            pooling=self.problem.priors.pooling,
            share_counts=np.array(self.counts),
        )

    @functools.cached_property
    def _starts(self) -> FloatArray:
        starts = usual_starts(self.problem)
        return starts if self.held is None else self.problem.layout.with_shares(starts, self.held)

    @property
    def labelled_estimates(self) -> FloatArray:
        """The groups' parameters from the moments of the labelled samples alone."""
        layout = self.problem.layout
        theta = self._starts[0, : layout.n_component_parameters].copy()
        theta[layout.of_log_scales] = theta[layout.of_log_scales].clip(
            self.problem.lowest_log_scale
        )
        return theta

    @functools.cached_property
    def modes(self) -> Laplace:
        return posterior_modes(self.problem, self.target, self._starts, self.n_free)

    def log_density(self, theta: FloatArray) -> FloatArray:
        """Of each row, up to a constant, for one column under the fiducial prior."""
        expanded = self.problem.layout.with_own_scales(theta)
        return log_posteriors(self.problem.model, expanded[None], self.counts)[0]

    def em_starts(self, n_chains: int) -> FloatArray:
        """The EM estimate for each chain. Rival modes take turns, so that R-hat sees a gap."""
        order = np.argsort(-self.modes.log_mass, kind="stable")
        mass = np.exp(self.modes.log_mass[order] - self.modes.log_mass.max())
        return self.modes.theta[np.resize(order[mass > _RIVAL_MASS], n_chains)]


def specify_posterior(
    problem: Problem, proportion: ShareOption, proportion_prior: Prior | None
) -> Posterior:
    """The posterior that the options ``proportion`` and ``proportion_prior`` describe."""
    counts = share_counts(proportion_prior, problem.data.names)
    held = known_shares(proportion, problem.data)
    if held is None and proportion == "plug-in":
        held = maxima(problem).shares[0]
    return Posterior(problem, held, counts)


class Settings(NamedTuple):
    draws: int  # per chain
    chains: int
    workers: int | None


class Draws(NamedTuple):
    """A sampler's output."""

    theta: FloatArray  # (chain, draw, parameter), in standard units with shares as logits
    stats: Mapping[str, Any]  # arrays of shape (chain, draw)
    info: Mapping[str, Any]  # "name", "exact", and other facts of the run that JSON can hold
    warnings: tuple[BayesmixWarning, ...] = ()
    diagnostics: Diagnostics | None = None  # of the free parameters, if the sampler needed them


Sampler = Callable[[Posterior, Settings, np.random.Generator], Draws]
# Continues one chain for a number of draws. Each array that it returns has one row per draw.
Chain = Callable[[int], tuple[FloatArray, ...]]


def chunk_size(cost: float) -> int:
    """How many items of this cost make one short compiled call."""
    return int(np.clip(_CALL_BUDGET // cost, 1, _MAX_CHUNK))


def run_chains(
    chains: Sequence[Chain], settings: Settings, *, warm_up: int, cost_per_draw: float
) -> list[FloatArray]:
    """Advance the chains side by side, and stack what they give as (chain, draw, ...)."""
    total, size = warm_up + settings.draws, chunk_size(cost_per_draw)
    workers = settings.workers if total * len(chains) * cost_per_draw > _WORTH_THREADS else 1
    rounds = []
    with track("Sampling the posterior", total) as advance:
        for start in range(0, total, size):
            n = min(size, total - start)
            pieces = map_in_order(lambda job: job[0](job[1]), [(c, n) for c in chains], workers)
            rounds.append([np.stack(arrays) for arrays in zip(*pieces, strict=True)])
            advance(n)
    return [np.concatenate(arrays, axis=1)[:, warm_up:] for arrays in zip(*rounds, strict=True)]


def beyond_one_column(problem: Problem) -> list[str]:
    """What the model has beyond one column under the fiducial prior."""
    extras = [f"{problem.layout.n_columns} columns"] if problem.layout.n_columns > 1 else []
    return [*extras, "priors on locations or scales"] if problem.priors.is_informative else extras


def require_one_column(problem: Problem, sampler: str) -> None:
    _refuse(sampler, "one column", beyond_one_column(problem))


def require_pair(problem: Problem, sampler: str) -> None:
    """For a sampler of the published model alone."""
    layout = problem.layout
    extras = [f"{layout.n_groups} groups"] if layout.n_groups > 2 else []
    if layout.has_equal_scales:
        extras.append("equal scales")
    _refuse(sampler, "two groups and one column", extras + beyond_one_column(problem))


def _refuse(sampler: str, taken: str, extras: Sequence[str]) -> None:
    if extras:
        raise InputError(
            f"The {sampler} sampler takes {taken} under the fiducial prior, and not "
            f"{' or '.join(extras)}. Choose the auto, hamiltonian or pymc sampler."
        )


def require_exact_values(problem: Problem, sampler: str) -> None:
    if problem.has_intervals:
        raise InputError(
            f"The {sampler} sampler cannot use censored values or a resolution. "
            "Choose the independence, metropolis or pymc sampler."
        )
