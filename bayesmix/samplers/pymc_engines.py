"""The two implementations of NUTS, each compiled once for each form of the graph.

Both move in coordinates in which the posterior is roughly a standard normal, and in which a
chain's start is the origin. Importing this module imports PyMC.
"""

import functools
import threading
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesmix.core.arrays import FloatArray
from bayesmix.core.progress import Advance
from bayesmix.model.likelihood import N_COMPONENT_PARAMETERS
from bayesmix.samplers import pymc_graph
from bayesmix.samplers.base import Posterior

_WIDEST_AXIS = 2.0  # a flat peak's curvature overstates the posterior's width without limit
# ArviZ's name for each statistic, then PyMC's and nutpie's.
_STATISTICS = {
    "diverging": ("diverging", "diverging"),
    "energy": ("energy", "energy"),
    "lp": ("model_logp", "logp"),
    "tree_depth": ("depth", "depth"),
    "n_steps": ("tree_size", "n_steps"),
    "step_size": ("step_size", "step_size"),
    "acceptance_rate": ("mean_tree_accept", "mean_tree_accept"),
    "reached_max_treedepth": ("reached_max_treedepth", "maxdepth_reached"),
}


class Target(NamedTuple):
    """One chain's posterior, as a form of graph and the arrays to put in it."""

    structure: pymc_graph.Structure
    n_free: int
    arrays: dict[str, np.ndarray]

    def parameters(self, positions: FloatArray) -> FloatArray:
        return self.arrays["origin"] + positions @ self.arrays["axes"].T


class Run(NamedTuple):
    tune: int
    draws: int
    target_accept: float


class ChainResult(NamedTuple):
    theta: FloatArray
    stats: dict[str, np.ndarray]


def targets_of(posterior: Posterior, n_chains: int) -> list[Target]:
    problem, modes, n_free = posterior.problem, posterior.modes, posterior.n_free
    directions, lengths, _ = np.linalg.svd(modes.root[modes.log_mass.argmax()])
    axes = np.zeros((N_COMPONENT_PARAMETERS + problem.n_mixtures, n_free))  # held shares stay put
    axes[:n_free] = directions * np.minimum(lengths, _WIDEST_AXIS)
    arrays = {**pymc_graph.arrays_of(problem), "axes": axes, "prior": np.array(posterior.prior)}
    return [
        Target(pymc_graph.structure_of(problem), n_free, {**arrays, "origin": start})
        for start in posterior.em_starts(n_chains)
    ]


def sampling_model(target: Target) -> Any:
    """A model whose log density is `likelihood.log_posterior` at ``target.parameters``."""
    with pm.Model(model=None) as model:
        arrays = {name: pm.Data(name, array) for name, array in target.arrays.items()}
        position = pm.Flat("position", shape=target.n_free)
        theta = arrays["origin"] + (arrays["axes"] * position).sum(axis=1)
        logits, prior = theta[4:], arrays["prior"]
        total = pymc_graph.log_likelihood(target.structure, arrays, theta[:2], theta[2:4], logits)
        penalty = prior[0] * pt.softplus(-logits) + prior[1] * pt.softplus(logits)
        pm.Potential("log_posterior", total - penalty.sum())
    return model


_compiled: dict[tuple[Any, ...], Any] = {}
_lock = threading.RLock()  # PyTensor's compiler and a model's data are not safe to share


def _compile_once(compile_model: Callable[[Any], Any], target: Target) -> Any:
    key = (compile_model, target.structure, target.n_free)
    with _lock:
        if key not in _compiled:
            _compiled[key] = compile_model(sampling_model(target))
        return _compiled[key]


def _compile_for_pymc(model: Any) -> tuple[Any, Any]:
    return model, model.logp_dlogp_function(ravel_inputs=True, mode="NUMBA")


def run_pymc(
    targets: Sequence[Target], seeds: Sequence[int], run: Run, workers: int, advance: Advance
) -> list[ChainResult]:
    """PyMC's NUTS is written in Python, so threads would not help and chains take turns."""
    return [_pymc_chain(t, seed, run, advance) for t, seed in zip(targets, seeds, strict=True)]


def _pymc_chain(target: Target, seed: int, run: Run, advance: Advance) -> ChainResult:
    # `pm.sample` would compile again on each call, log to the console and swallow Ctrl-C.
    from pymc.step_methods.hmc.quadpotential import QuadPotentialDiagAdapt

    model, function = _compile_once(_compile_for_pymc, target)
    n, rng = target.n_free, np.random.default_rng(seed)
    point = {"position": np.zeros(n)}
    positions = np.empty((run.draws, n))
    stats: dict[str, list[Any]] = {name: [] for name in _STATISTICS}
    with _lock, np.errstate(all="ignore"):
        pm.set_data(target.arrays, model=model)
        step = pm.NUTS(
            model=model,
            logp_dlogp_func=function,
            initial_point=point,
            potential=QuadPotentialDiagAdapt(n, np.zeros(n), np.ones(n), 10, rng=rng.spawn(1)[0]),
            target_accept=run.target_accept,
            rng=rng,
        )
        for i in range(-run.tune, run.draws):
            if i == 0:
                step.stop_tuning()
            point, (found,) = step.step(point)
            if i >= 0:
                positions[i] = point["position"]
                for name, (own_name, _) in _STATISTICS.items():
                    stats[name].append(found[own_name])
            advance(1)
    return ChainResult(target.parameters(positions), {k: np.array(v) for k, v in stats.items()})
