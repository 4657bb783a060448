"""The result of `estimate_proportion`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray
from bayesmix.core.arviz_shim import to_idata
from bayesmix.core.estimate import Estimate
from bayesmix.core.files import PathLike
from bayesmix.core.result import ProportionResult, Rows, choose_mixture
from bayesmix.core.text import listing
from bayesmix.data.samples import Samples
from bayesmix.share.accuracy import Accuracy, held_out_accuracy
from bayesmix.share.membership import Membership, checked_rows
from bayesmix.share.state import ShareState, posterior_group
from bayesmix.share.storage import save
from bayesmix.share.summary import summarise


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProportionEstimate(ProportionResult):
    """The posterior of every group's share in every mixture.

    Attributes
    ----------
    shares
        ``shares[mixture][group]`` is an `Estimate`.
    proportion, proportions
        The first group's share, in the only mixture or in each.
    joint_shares
        ``joint_shares[mixture][a, b]`` is the summed share of groups that cannot be told apart.
        The interval of each of them runs from 0 to the top of the sum's.
    differences, share_differences
        ``differences[a, b]`` is the first group's share in mixture a less that in b, and
        ``share_differences[a, b][group]`` is any group's.
    accuracy
        How often the measurements put a held-out labelled row in its own group.
    idata
        The joint draws for ArviZ, as ``share`` by chain, draw, mixture and component.
    """

    shares: Mapping[str, Mapping[str, Estimate]]
    joint_shares: Mapping[str, Mapping[tuple[str, ...], Estimate]]
    level: float
    data: Samples
    state: ShareState

    @cached_property
    def differences(self) -> Mapping[tuple[str, str], Estimate]:
        return {pair: gaps[self.names[0]] for pair, gaps in self.share_differences.items()}

    @cached_property
    def share_differences(self) -> Mapping[tuple[str, str], Mapping[str, Estimate]]:
        pairs = combinations(enumerate(self.shares), 2)
        return {(a, b): self._difference(i, j) for (i, a), (j, b) in pairs}

    @cached_property
    def accuracy(self) -> Accuracy:
        return self.state.saved_accuracy or held_out_accuracy(self.data, self.level)

    @cached_property
    def idata(self) -> Any:
        return to_idata({"posterior": posterior_group(self.state)})

    def membership(
        self, values: ArrayLike, *, mixture: str | None = None, censoring: ArrayLike | None = None
    ) -> FloatArray:
        """The probability of each group, for members of a mixture that have these values.

        No family is assumed. Over the mixture's own rows they average to its estimated shares, so
        a group whose estimate is 0 gets 0 in every row.

        Parameters
        ----------
        values
            One row per observation, with the columns of the data. A row may lack some or all.
        mixture
            Which mixture, if there are several.
        censoring
            For each value, -1 if it is an upper limit (``<0.5``), 1 if a lower one, and 0 if exact.

        Returns
        -------
        numpy.ndarray
            One row per observation, and one column for each of ``names``.
        """
        name = choose_mixture(self.shares, mixture)
        rows = checked_rows(values, censoring, self.data.columns)
        shares = self.state.estimates[list(self.shares).index(name)]
        return Membership([*self.data.groups.values()], self.data.mixtures[name], shares)(*rows)

    def save(self, path: PathLike) -> None:
        """Write the result to a NetCDF file, which `bayesmix.load` and ArviZ both read.

        Parameters
        ----------
        path
            The file. One that exists is replaced only once the new one is whole.
        """
        save(self.state._replace(saved_accuracy=self.accuracy), path)

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "groups": list(self.names),
            "columns": list(self.data.columns),
            "proportion_prior": self.state.prior and list(self.state.prior),
            "mixtures": [{"name": name, **describe_mixture(self, name)} for name in self.shares],
            "differences": describe_differences(self),
            "accuracy": self.accuracy.to_dict(),
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def _difference(self, i: int, j: int) -> dict[str, Estimate]:
        estimates, *draws = self.state.estimates, self.state.draws, self.state.loose
        gaps = np.array([each[i] - each[j] for each in draws])
        found = summarise(estimates[i] - estimates[j], gaps, self.level)
        return dict(zip(self.names, found, strict=True))

    def _title(self) -> str:
        return "Distribution-free share"

    def _rows(self) -> Rows:
        rows = [
            (f"Share of {name} in {mixture}", str(share))
            for mixture in self.shares
            for name, share in quoted_shares(self, mixture).items()
        ]
        return rows + difference_rows(self, self.share_differences)


def as_result(state: ShareState) -> ProportionEstimate:
    names, shares, joint = state.data.names, {}, {}
    for mixture, estimates, draws, sets in zip(
        state.data.mixtures, state.estimates, state.draws, state.alike, strict=True
    ):
        shares[mixture] = dict(zip(names, summarise(estimates, draws, state.level), strict=True))
        joint[mixture] = {
            tuple(names[k] for k in members): summarise(
                estimates[members].sum(keepdims=True), draws[members].sum(0)[None], state.level
            )[0]
            for members in sets
            if len(members) < len(names)
        }
        # Without a prior, any split of a joint share is possible, however few draws reach its ends.
        for together, whole in () if state.prior else joint[mixture].items():
            for name in together:
                shares[mixture][name] = replace(shares[mixture][name], low=0.0, high=whole.high)
    return ProportionEstimate(
        names=names,
        proportions={mixture: each[names[0]] for mixture, each in shares.items()},
        shares=shares,
        joint_shares=joint,
        level=state.level,
        data=state.data,
        state=state,
        warnings=state.warnings,
    )


def quoted_groups(names: Sequence[str]) -> Sequence[str]:
    """Those whose shares are printed. Of two, the second's would only repeat the first's."""
    return names if names[2:] else names[:1]


def quoted_shares(result: ProportionEstimate, mixture: str) -> dict[str, Estimate]:
    own = {name: result.shares[mixture][name] for name in quoted_groups(result.names)}
    joint = result.joint_shares[mixture].items()
    return own | {f"{listing(names, most=20)} together": share for names, share in joint}


def difference_rows(result: ProportionEstimate, pairs: Iterable[tuple[str, str]]) -> Rows:
    return [
        (f"{a} minus {b}" + f", {name}" * bool(result.names[2:]), str(gaps[name]))
        for a, b in pairs
        for gaps in [result.share_differences[a, b]]
        for name in quoted_groups(result.names)
    ]


def describe_mixture(result: ProportionEstimate, mixture: str) -> dict[str, Any]:
    return {
        "proportion": result.proportions[mixture].to_dict(),
        "shares": {name: share.to_dict() for name, share in result.shares[mixture].items()},
        "joint_shares": [
            {"groups": list(names), "share": share.to_dict()}
            for names, share in result.joint_shares[mixture].items()
        ],
    }


def describe_differences(result: ProportionEstimate) -> list[dict[str, Any]]:
    return [
        {
            "mixtures": list(pair),
            "difference": result.differences[pair].to_dict(),
            "shares": {name: gap.to_dict() for name, gap in gaps.items()},
        }
        for pair, gaps in result.share_differences.items()
    ]
