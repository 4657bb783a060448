"""The options of `analyze`, but for those of the share."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bayesmix.analysis.modelling import ModelOptions
from bayesmix.bayes.implied import implied_family
from bayesmix.core.parallel import spawn
from bayesmix.model.families.family import Family
from bayesmix.samplers.registry import SamplerOption


class Settings(NamedTuple):
    family: str | Family | None
    transform: str | None
    sampler: SamplerOption
    draws: int
    workers: int | None
    options: ModelOptions
    shows_trend: bool
    level: float
    alpha: float
    n_resamples: int
    seed: int
    reading: Mapping[str, Any]  # the keywords that read a table, for a report to repeat

    @property
    def implied_family(self) -> tuple[str | Family | None, str]:
        """The family that the options call for, and those that implied it."""
        return implied_family(
            self.family,
            sampler=self.sampler != "auto",
            transform=self.transform is not None,
            **dict.fromkeys(self.options.keywords, True),
        )

    @property
    def has_family(self) -> bool:
        return self.implied_family[0] is not None

    @property
    def of_test(self) -> dict[str, Any]:
        names = ("n_resamples", "alpha", "level", "draws", "workers")
        return {name: getattr(self, name) for name in names} | {"rng": spawn(self.seed, 2)[0]}
