"""The ``pymc`` sampler, with its settings."""

from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from bayesmix.core.errors import check_choice, check_probability, check_whole_number
from bayesmix.core.limits import MAX_DRAWS
from bayesmix.samplers.base import Draws, Posterior, Settings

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
    Each fit calls ``pm.sample`` on the model of `pymc_model`, and first compiles it, which takes
    from seconds to minutes.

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
        from bayesmix.samplers import pymc_sampling  # deferred: PyMC is slow to import

        facts = {
            "nuts_sampler": self.nuts_sampler or ("nutpie" if find_spec("nutpie") else "pymc"),
            "tune": int(self.tune),
            "target_accept": float(self.target_accept),
        }
        return pymc_sampling.sample(facts, posterior, settings, rng)
