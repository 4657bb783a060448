"""The result of `estimate_proportion`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

from numpy.typing import ArrayLike

from bayesmix.core.arrays import BoolArray, FloatArray
from bayesmix.core.arviz_shim import to_idata
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import ByGroup, Estimate, Shares, described
from bayesmix.core.files import PathLike
from bayesmix.core.result import ProportionResult, Rows, choose_mixture, quoted_groups, warn_of
from bayesmix.data.new_rows import checked_rows
from bayesmix.data.periods import as_axis
from bayesmix.data.samples import Samples, is_subsample
from bayesmix.share.accuracy import Accuracy, held_out_accuracy
from bayesmix.share.assumptions import Assumptions
from bayesmix.share.conditions import condition
from bayesmix.share.findings import Findings
from bayesmix.share.membership import Membership
from bayesmix.share.outliers import outlier_warnings, outliers
from bayesmix.share.precision import StudyDesign
from bayesmix.share.rows import (
    Differences,
    design_rows,
    difference_rows,
    quoted_shares,
    stated,
    threshold_rows,
)
from bayesmix.share.sensitivity import Flip, Flips, Sensitivity, sensitivity_of
from bayesmix.share.state import ShareState, posterior_group
from bayesmix.share.storage import save
from bayesmix.share.summary import Joint, difference, share_estimates
from bayesmix.share.threshold import Threshold, as_scored
from bayesmix.share.trend import Trend, trend_of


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
    total
        ``total[group]`` is the share over all the mixtures, by size or weight. Of a subsample, it
        takes in the labelled rows too, and is the share in the population.
    trend
        If the mixtures are named by numbers or dates, the ``slope`` and a ``smoothed`` curve.
    design
        The design that was assumed, with a survey's standard errors and design effect.
    sensitivity
        How far a drift of the groups would move the shares. It is ``None`` with ``trust``, and if
        the labelled rows show no spread, as for a yes-or-no test.
    threshold
        If one was given, its ``sensitivity`` and ``specificity``, and the shares without it.
    accuracy
        How often the measurements put a held-out labelled row in its own group.
    idata
        The joint draws for ArviZ, as ``share`` by chain, draw, mixture and component, and as
        ``total``. Each interval runs from the low end of ``least_share`` to the high end of
        ``most_share``, and likewise for the total. Those differ if a conflict leaves the share
        open, and ``share`` then fills the gap. With ``drift`` it has no drift, and with ``trust``
        it is at the bound.
    """

    shares: Shares
    joint_shares: Mapping[str, Mapping[tuple[str, ...], Estimate]]
    total: Mapping[str, Estimate]
    design: StudyDesign
    level: float
    data: Samples
    state: ShareState

    @cached_property
    def differences(self) -> Mapping[tuple[str, str], Estimate]:
        return {pair: gaps[self.names[0]] for pair, gaps in self.share_differences.items()}

    @cached_property
    def share_differences(self) -> Mapping[tuple[str, str], Mapping[str, Estimate]]:
        return differences_of(self, combinations(self.shares, 2))

    @cached_property
    def trend(self) -> Trend | None:
        if len(self.shares) < 2 or (axis := as_axis([*self.shares])) is None:
            return None
        sizes = [z.size for z in self.data.mixtures.values()]
        return trend_of(self.state.by_mixture, self.shares, axis, sizes)

    @cached_property
    def accuracy(self) -> Accuracy:
        scored, fit = as_scored(self.data, self.state.assumed), self.state.assumed.fit
        return self.state.saved_accuracy or held_out_accuracy(scored, self.level, fit)

    @cached_property
    def sensitivity(self) -> Sensitivity | None:
        if self.state.total.drift is None:
            return self.state.saved_sensitivity
        found = self.state.by_mixture
        flips = _flips(self, found) if self.state.assumed.drift else []
        return sensitivity_of(self.data, found, self.state.total, flips)

    @property
    def threshold(self) -> Threshold | None:
        return self.state.threshold

    @cached_property
    def idata(self) -> Any:
        return to_idata({"posterior": posterior_group(self.state)})

    def membership(
        self, values: ArrayLike, *, mixture: str | None = None, censoring: ArrayLike | None = None
    ) -> FloatArray:
        """The probability of each group, for members of a mixture that have these values.

        No family is assumed. They allow for the error of the shares, so a small mixture makes no
        row certain. Where every share is clear of 0, they average to the estimates over the
        mixture's own rows. Rows that are `outliers` raise a warning.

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
        probabilities = classifier_of(self, mixture)(values, censoring)
        warn_of(outlier_warnings(outliers(self.data, values, censoring)))
        return probabilities

    def outliers(self, values: ArrayLike, *, censoring: ArrayLike | None = None) -> BoolArray:
        """Which rows are far from every labelled group, so that their membership means nothing.

        Parameters
        ----------
        values, censoring
            As in `membership`.

        Returns
        -------
        numpy.ndarray
            ``True`` for each row that, for every group, has a value outside that group's range by
            more than the width of the range.
        """
        return outliers(self.data, values, censoring)

    def save(self, path: PathLike) -> None:
        """Write the result to a NetCDF file, which `bayesmix.load` and ArviZ both read.

        Parameters
        ----------
        path
            The file. One that exists is replaced only once the new one is whole.
        """
        save(whole_state(self), path)

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "groups": list(self.names),
            "columns": list(self.data.columns),
            **describe_assumptions(self.state.assumed, self),
            "mixtures": [{"name": name, **describe_mixture(self, name)} for name in self.shares],
            "differences": describe_differences(self),
            "total": described(self.total),
            "design": self.design.to_dict(),
            "accuracy": self.accuracy.to_dict(),
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def _title(self) -> str:
        return "Distribution-free share"

    def _rows(self) -> Rows:
        found, total = self.state.by_mixture, self.state.total
        rows = [
            (f"Share of {name} in {mixture}", stated(share, is_bound=found[mixture].is_open))
            for mixture in self.shares
            for name, share in quoted_shares(self, mixture).items()
        ]
        if has_own_total(self):
            rows += [
                (f"Share of {n} in all", stated(self.total[n], is_bound=total.is_open))
                for n in quoted_groups(self.names)
            ]
        rows += difference_rows(self.names, self.share_differences)
        rows += threshold_rows(self.threshold, self.state.assumed)
        rows += design_rows(self.design, self.names)
        return [*rows, ("Holds if", condition(self.data, self.state.assumed))]


def as_result(state: ShareState) -> ProportionEstimate:
    names = state.data.names
    *each, (total, _) = (
        share_estimates(found, names, state.level, has_prior=bool(state.assumed.prior))
        for found in (*state.mixtures, state.total)
    )
    shares: dict[str, ByGroup] = {}
    joint: dict[str, Joint] = {}
    for mixture, own in zip(state.data.mixtures, each, strict=True):
        shares[mixture], joint[mixture] = own
    return ProportionEstimate(
        names=names,
        proportions={mixture: each[names[0]] for mixture, each in shares.items()},
        shares=shares,
        joint_shares=joint,
        total=total,
        design=state.design,
        level=state.level,
        data=state.data,
        state=state,
        warnings=state.warnings,
    )


def whole_state(result: ProportionEstimate) -> ShareState:
    """With the figures that are otherwise worked out on demand, for a file to keep."""
    return result.state._replace(
        saved_accuracy=result.accuracy, saved_sensitivity=result.sensitivity
    )


def has_membership(result: ProportionEstimate) -> bool:
    return not (result.state.assumed.trust or result.state.assumed.validation)


def classifier_of(result: ProportionEstimate, mixture: str | None) -> Callable[..., FloatArray]:
    """`membership`, as a function of the values and their censoring."""
    data, name = result.data, choose_mixture(result.shares, mixture)
    if not has_membership(result):
        raise InputError(
            "Membership needs typical labelled rows of every group, so it cannot go with trust "
            "or with validation counts. Leave it out."
        )
    found, groups = result.state.by_mixture[name], [*data.groups.values()]
    classify = Membership(groups, data.mixtures[name], found, is_subsample=is_subsample(data))
    return lambda values, censoring: classify(*checked_rows(values, censoring, data.columns))


def _flips(result: ProportionEstimate, found: Mapping[str, Findings]) -> list[Flip]:
    if len(found) == 1:
        whole = {"": result.state.total} if is_subsample(result.data) else found
        flips = Flips(whole, result.names, result.level).of_share(*whole)
        return [replace(flip, mixtures=tuple(filter(None, flip.mixtures))) for flip in flips]
    search, trend = Flips(found, result.names, result.level), result.trend
    times = {name: trend.times[name] for name in trend.smoothed} if trend else {}
    return [*search.of_pairs([*found]), *(search.of_slope(times) if times else ())]


def has_own_total(result: ProportionEstimate) -> bool:
    """Whether the total is more than the one mixture's shares again."""
    return len(result.shares) > 1 or is_subsample(result.data)


def differences_of(result: ProportionEstimate, pairs: Iterable[tuple[str, str]]) -> Differences:
    found = result.state.by_mixture
    return {(a, b): difference(found[a], found[b], result.names, result.level) for a, b in pairs}


def describe_assumptions(assumed: Assumptions, result: ProportionEstimate | None) -> dict[str, Any]:
    sensitivity, threshold = (result.sensitivity, result.threshold) if result else (None, None)
    return {
        "proportion_prior": assumed.prior and list(assumed.prior),
        "drift": assumed.drift,
        "trust": assumed.trust,
        "sensitivity": sensitivity and sensitivity.to_dict(),
        "threshold": threshold and threshold.to_dict(),
    }


def describe_mixture(result: ProportionEstimate, mixture: str) -> dict[str, Any]:
    return {
        "proportion": result.proportions[mixture].to_dict(),
        "shares": described(result.shares[mixture]),
        "joint_shares": [
            {"groups": list(names), "share": share.to_dict()}
            for names, share in result.joint_shares[mixture].items()
        ],
        "partly_identified": result.state.by_mixture[mixture].is_open,
    }


def describe_differences(result: ProportionEstimate) -> list[dict[str, Any]]:
    return [
        {
            "mixtures": list(pair),
            "difference": result.differences[pair].to_dict(),
            "shares": described(gaps),
        }
        for pair, gaps in result.share_differences.items()
    ]
