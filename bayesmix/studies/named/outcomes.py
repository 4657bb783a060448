"""The outcomes that many of the named studies record, and the study of an interval's coverage."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bayesmix.core.result import Result
from bayesmix.data.samples import UNLABELLED
from bayesmix.studies.engine.design import Cell, Study
from bayesmix.studies.resampling import judge_mean

ALPHA = 0.05
Figures = Mapping[str, str | tuple[str, ...]]


def rejected(pvalues: Mapping[str, float | None]) -> dict[str, float]:
    """Whether each test rejects at ALPHA. One that gave no p-value does not."""
    return {name: pvalue is not None and pvalue <= ALPHA for name, pvalue in pvalues.items()}


def warned(result: Result, *kinds: str) -> bool:
    return any(warning.kind in kinds for warning in result.warnings)


def has_alarm(result: Result) -> bool:
    return warned(result, "not_a_mixture")


def judge_shares(result: Any, truth: Iterable[float], prefix: str = "") -> dict[str, float]:
    """The outcomes ``covered`` and ``width``, on average over the groups of the only mixture."""
    return judge_mean(zip(result.shares[UNLABELLED].values(), truth, strict=True), prefix)


def coverage_study(title: str, cells: Sequence[Cell], figures: Figures, **options: Any) -> Study:
    """A study in which a failed replicate is a miss. An outcome's name stands for its mean."""
    definitions = {
        name: ("mean", how) if isinstance(how, str) else how for name, how in figures.items()
    }
    misses = {how[1]: 0 for how in definitions.values() if how[1].endswith("covered")}
    return Study(title, cells, figures=definitions, if_failed=misses, **options)
