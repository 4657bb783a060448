"""The two implementations of NUTS, each compiled once for each form of the graph.

Both move in coordinates in which the posterior is roughly a standard normal, and in which a
chain's start is the origin. Importing this module imports PyMC.
"""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pymc.step_methods.hmc.quadpotential import QuadPotentialDiagAdapt

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import import_extra
from bayesmix.core.progress import Advance
from bayesmix.samplers import pymc_posterior
from bayesmix.samplers.base import Posterior

_POLL_SECONDS = 0.5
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

    form: pymc_posterior.Form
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
    axes = np.zeros((problem.layout.size, n_free))  # held shares stay put
    axes[:n_free] = directions * np.minimum(lengths, _WIDEST_AXIS)
    arrays = {**pymc_posterior.arrays_of(posterior), "axes": axes}
    return [
        Target(pymc_posterior.form_of(problem), n_free, {**arrays, "origin": start})
        for start in posterior.em_starts(n_chains)
    ]


def sampling_model(target: Target) -> Any:
    """A model whose log density is the kernels' log posterior at ``target.parameters``."""
    with pm.Model(model=None) as model:
        arrays = {name: pm.Data(name, array) for name, array in target.arrays.items()}
        position = pm.Flat("position", shape=target.n_free)
        theta = arrays["origin"] + (arrays["axes"] * position).sum(axis=1)
        pm.Potential("log_posterior", pymc_posterior.log_posterior(target.form, arrays, theta))
    return model


_compiled: dict[tuple[Any, ...], Any] = {}
_lock = threading.RLock()  # PyTensor's compiler and a model's data are not safe to share


def _compile_once(compile_model: Callable[[Any], Any], target: Target) -> Any:
    key = (compile_model, target.form, target.n_free)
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


def run_nutpie(
    targets: Sequence[Target], seeds: Sequence[int], run: Run, workers: int, advance: Advance
) -> list[ChainResult]:
    """Each chain is a run of its own on a background thread, since each has its own origin.

    nutpie starts within one unit of the origin. It could not start on the peak itself, because it
    takes its first mass matrix from the gradient.
    """
    nutpie = import_extra("nutpie", "nutpie")
    compiled = _compile_once(nutpie.compile_pymc_model, targets[0])
    waiting = deque(zip(targets, seeds, strict=True))
    running: deque[Any] = deque()
    results = []
    try:
        for target in targets:
            while waiting and len(running) < workers:
                upcoming, seed = waiting.popleft()
                running.append(
                    nutpie.sample(
                        compiled.with_data(**upcoming.arrays),
                        **run._asdict(),
                        chains=1,
                        cores=1,
                        seed=seed,
                        progress_bar=False,
                        return_raw_trace=True,
                        blocking=False,
                    )
                )
            trace = _wait_for(running[0], run.tune + run.draws, advance)
            running.popleft()
            results.append(_nutpie_result(target, trace, run))
    finally:
        for chain in running:
            with suppress(ValueError):  # one that has failed or finished has nothing to cancel
                chain.cancel()
    return results


def _wait_for(chain: Any, total: int, advance: Advance) -> Any:
    reported = 0
    while True:
        try:
            trace = chain.wait(timeout=_POLL_SECONDS)
        except TimeoutError:
            done = sum(batch.num_rows for batch in chain.inspect().get_arrow_trace()[1])
            advance(done - reported)
            reported = done
        else:
            advance(total - reported)
            return trace


def _nutpie_result(target: Target, trace: Any, run: Run) -> ChainResult:
    import pyarrow  # nutpie's own dependency

    draws, stats = (pyarrow.record_batch(b[0]).slice(run.tune) for b in trace.get_arrow_trace())
    positions = draws["position"].flatten().to_numpy().reshape(run.draws, target.n_free)
    found = {name: np.array(stats[own].to_pylist()) for name, (_, own) in _STATISTICS.items()}
    return ChainResult(target.parameters(positions), found)
