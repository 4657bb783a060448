"""The result of a test, and p-values from simulated statistics."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import SimulatedPValue, format_pvalue, pvalue_fields
from bayesmix.core.result import Result, Rows, as_frame
from bayesmix.el.checks import unconverged
from bayesmix.el.solver.profile import chi2_tail
from bayesmix.warnings import BayesmixWarning, FailedReplicatesWarning

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HypothesisTest(Result):
    """A test of ``hypothesis``. ``df`` is None when the reference distribution is simulated."""

    hypothesis: str
    statistic: float
    df: int | None
    pvalue: float

    def to_dict(self) -> dict[str, Any]:
        return {
            "hypothesis": self.hypothesis,
            "statistic": self.statistic,
            "df": self.df,
            **pvalue_fields("pvalue", self.pvalue),
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def to_frame(self) -> "pd.DataFrame":
        """One row, with the figures of `to_dict`."""
        return as_frame([self.to_dict()]).drop(columns="warnings")

    def _title(self) -> str:
        return f"Test that {self.hypothesis}"

    def _rows(self) -> Rows:
        reference = "" if self.df is None else f" on {self.df} df"
        return [("Statistic", f"{self.statistic:.4g}{reference}, {format_pvalue(self.pvalue)}")]


def chi2_test(hypothesis: str, statistic: float, df: int, converged: bool) -> HypothesisTest:
    statistic = max(float(statistic), 0.0)
    return HypothesisTest(
        hypothesis=hypothesis,
        statistic=statistic,
        df=df,
        pvalue=chi2_tail(statistic, df),
        warnings=tuple(unconverged(converged)),
    )


def simulated_test(hypothesis: str, statistic: float, simulated: FloatArray) -> HypothesisTest:
    return HypothesisTest(
        hypothesis=hypothesis,
        statistic=float(statistic),
        df=None,
        pvalue=simulated_pvalue(statistic, simulated),
        warnings=failures(simulated),
    )


def simulated_pvalue(statistic: float, simulated: FloatArray) -> SimulatedPValue:
    """Ties count against the data, and so do replicates that failed (NaN)."""
    smaller = simulated < statistic - 1e-7 * (1 + abs(statistic))
    return SimulatedPValue.from_counts(int((~smaller).sum()), len(simulated))


def simulated_cutoff(simulated: FloatArray, level: float) -> float:
    """The value that a statistic must exceed for `simulated_pvalue` to be at most 1 − level."""
    rank = min(math.ceil(level * (len(simulated) + 1) - 1e-9), len(simulated))
    return float(np.sort(np.nan_to_num(simulated, nan=np.inf))[rank - 1])


def failures(
    simulated: FloatArray, consequence: str = "They count as at least as extreme as the data"
) -> tuple[BayesmixWarning, ...]:
    if not (n_failed := int(np.isnan(simulated).sum())):
        return ()
    message = (
        f"{n_failed:,} of {len(simulated):,} resamples could not be fitted. {consequence}. "
        "A simpler model or more data would help."
    )
    return (FailedReplicatesWarning(message),)
