"""The No-U-Turn sampler on the PyMC form of the model. PyMC is imported on first use."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from bayesmix.core.errors import check_choice, check_probability, check_whole_number
from bayesmix.core.limits import MAX_DRAWS
from bayesmix.core.parallel import as_seed, count_workers
from bayesmix.core.progress import track
from bayesmix.samplers.base import Draws, Posterior, Settings
from bayesmix.warnings import BayesmixWarning, ConvergenceWarning

_NUTS_SAMPLERS = ("nutpie", "pymc")
_MIN_TUNE = 20


@dataclass(frozen=True, kw_only=True)
class PyMC:
    """NUTS with its settings, for the ``sampler`` option.

    Parameters
    ----------
    nuts_sampler
        ``"nutpie"`` or ``"pymc"``. The default is nutpie if it is installed.
    tune
        The number of steps that each chain spends on tuning, and discards.
    target_accept
        The acceptance rate that tuning aims at. A higher one gives smaller steps and fewer
        divergences.

    Notes
    -----
    The first fit of a family and a design in a process compiles its model, which takes from
    seconds to minutes. Later fits reuse it with their own data.

    Examples
    --------
    >>> PyMC(nuts_sampler="pymc", target_accept=0.95)
    PyMC(nuts_sampler='pymc', tune=1000, target_accept=0.95)
    """

    nuts_sampler: str | None = None
    tune: int = 1000
    target_accept: float = 0.9

    def __post_init__(self) -> None:
        if self.nuts_sampler is not None:
            check_choice("nuts_sampler", self.nuts_sampler, _NUTS_SAMPLERS)
        check_whole_number("tune", self.tune, _MIN_TUNE, MAX_DRAWS)
        check_probability("target_accept", self.target_accept)

    def __call__(self, posterior: Posterior, settings: Settings, rng: np.random.Generator) -> Draws:
        from bayesmix.samplers import pymc_engines as engines

        name = self.nuts_sampler or ("nutpie" if find_spec("nutpie") else "pymc")
        run_chains = engines.run_nutpie if name == "nutpie" else engines.run_pymc
        run = engines.Run(int(self.tune), settings.draws, float(self.target_accept))
        targets = engines.targets_of(posterior, settings.chains)
        seeds = [as_seed(rng) for _ in targets]
        with track("Sampling the posterior", len(targets) * (run.tune + run.draws)) as advance:
            chains = run_chains(targets, seeds, run, count_workers(settings.workers), advance)
        stats = {key: np.stack([chain.stats[key] for chain in chains]) for key in chains[0].stats}
        info = {
            "name": "pymc",
            "exact": True,
            "nuts_sampler": name,
            "tune": run.tune,
            "target_accept": run.target_accept,
            "divergences": int(stats["diverging"].sum()),
        }
        return Draws(np.stack([chain.theta for chain in chains]), stats, info, (*_warnings(stats),))


def _warnings(stats: Mapping[str, np.ndarray]) -> Iterator[BayesmixWarning]:
    if (diverging := stats["diverging"]).any():
        yield ConvergenceWarning(
            f"{diverging.sum():,} of the {diverging.size:,} NUTS transitions diverged, so the "
            "draws may miss a part of the posterior. Raise target_accept in "
            "bayesmix.samplers.PyMC, or use the auto sampler."
        )
