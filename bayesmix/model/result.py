"""What the results that give every group's share have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayesmix.core.estimate import Estimate, Shares, complement, described
from bayesmix.core.result import ProportionResult, quoted_groups, shares_frame
from bayesmix.data.samples import Samples

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SharesResult(ProportionResult):
    shares: Shares

    def to_frame(self) -> "pd.DataFrame":
        """A row for each ``mixture`` and ``group``: the share's ``estimate``, ``low``, ``high``."""
        return shares_frame(self.shares)

    def to_dict(self) -> dict[str, Any]:
        """The shares, the other figures and the warnings, in a form that JSON can hold."""
        mixtures = [
            {"name": name, "proportion": self.proportions[name].to_dict(), "shares": described(row)}
            for name, row in self.shares.items()
        ]
        return {
            "groups": list(self.names),
            **self._figures(),
            "mixtures": mixtures,
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def _figures(self) -> dict[str, Any]:
        raise NotImplementedError


def share_table(data: Samples, estimate: Callable[[int, int], Estimate]) -> Shares:
    """From an estimate by the indices of mixture and group. Of two groups, one is enough."""
    table = {}
    for m, mixture in enumerate(data.mixtures):
        row = {name: estimate(m, k) for k, name in enumerate(quoted_groups(data.names))}
        row.setdefault(data.names[-1], complement(row[data.names[0]]))
        table[mixture] = row
    return table
