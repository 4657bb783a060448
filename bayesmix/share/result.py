"""The result of `estimate_proportion`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from bayesmix.core.arrays import BoolArray, FloatArray
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import ByGroup, Estimate, described
from bayesmix.core.files import PathLike
from bayesmix.core.result import as_frame, choose_mixture, warn_of
from bayesmix.core.sections import Section
from bayesmix.core.text import listing
from bayesmix.data.cells.covariates import Records
from bayesmix.data.names import unused_names
from bayesmix.data.new_rows import checked_rows, with_covariates, with_indicators
from bayesmix.data.samples import is_subsample
from bayesmix.share.assumptions import Assumptions
from bayesmix.share.contrasts.intervals import share_estimates
from bayesmix.share.figures import ShareFigures, compared_pairs, shares_and_sums, sums_in
from bayesmix.share.membership import Membership
from bayesmix.share.score.outliers import outlier_warnings, outliers
from bayesmix.share.score.regression import DEFAULT_SCORE
from bayesmix.share.scoring import Scoring
from bayesmix.share.state import ShareState
from bayesmix.share.storage import save
from bayesmix.share.wording.answers import margin_sections, what_share
from bayesmix.share.wording.conditions import condition

if TYPE_CHECKING:
    import pandas as pd

ALL = "(all)"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProportionEstimate(ShareFigures):
    """The posterior of every group's share in every mixture. With ``by``, each part is a mixture.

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
    margins
        If ``by`` crosses columns, ``margins[column][value][group]`` is over the other columns.
    parts
        With ``by``, each part's own result, which has its ``data``.
    trend, trends
        If the mixtures are named by numbers or dates, the ``slope`` and a ``smoothed`` curve. If
        ``by`` crosses columns, ``trends`` has one for each value of the others.
    design
        The design that was assumed, with a survey's standard errors and design effect.
    sensitivity
        How far a drift of the groups would move the shares. It is ``None`` with ``trust``, and if
        the labelled rows show no spread, as for a yes-or-no test.
    threshold
        If one was given, its ``sensitivity`` and ``specificity``, and the shares without it.
    accuracy
        How often the measurements put a held-out labelled row in its own group. If the ``parts``
        have labelled rows of their own, only they have this and ``threshold``.
    idata
        The joint draws for ArviZ, as ``share`` by chain, draw, mixture and component, and as
        ``total``. Each interval runs from the low end of ``least_share`` to the high end of
        ``most_share``, and likewise for the total. Those differ if a conflict leaves the share
        open, and ``share`` then fills the gap. With ``drift`` it has no drift, and with ``trust``
        it is at the bound.
    """

    @cached_property
    def parts(self) -> Mapping[str, "ProportionEstimate"]:
        division = self.state.division
        return {name: as_result(part) for name, part in division.parts.items()} if division else {}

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
            After ``adjust``, it is a data frame that has those covariates too.
        mixture
            Which mixture, if there are several.
        censoring
            For each value, -1 if it is an upper limit (``<0.5``), 1 if a lower one, and 0 if exact.

        Returns
        -------
        numpy.ndarray
            One row per observation, and one column for each of ``names``.
        """
        if division := self.state.division:
            domain = division.domains[choose_mixture(self.shares, mixture)]
            part = self.parts[domain.part]
            return part.membership(values, mixture=domain.mixture, censoring=censoring)
        values, records = with_covariates(values, self.data, self.state.assumed.adjust)
        probabilities = classifier_of(self, mixture)(values, censoring, records)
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
        division = self.state.division
        data = self.state.data if division and division.has_common_labels else self.data
        return outliers(data, with_indicators(values, data), censoring)

    def save(self, path: PathLike) -> None:
        """Write the result to a NetCDF file, which `bayesmix.load` and ArviZ both read.

        Parameters
        ----------
        path
            The file. One that exists is replaced only once the new one is whole.
        """
        save(whole_state(self), path)

    def to_frame(self, *, margins: bool = False) -> "pd.DataFrame":
        """A row for each mixture and group, with ``estimate``, ``low`` and ``high``.

        Any ``sums`` count as groups, and each column of ``by`` is a column here.

        Parameters
        ----------
        margins
            Whether to add the margins and the total, with "(all)" in the columns that they span.
        """
        names = ["mixture", "group", "estimate", "low", "high"]
        by = unused_names(self.state.division.by if self.state.division else (), names)
        records = (
            {**dict(zip(by, values, strict=False)), "mixture": name, "group": group} | s.to_dict()
            for values, name, shares in self._table_rows(margins)
            for group, s in shares.items()
        )
        return as_frame(records, [*by, *names])

    def _table_rows(self, margins: bool) -> Iterator[tuple[tuple[str, ...], str, ByGroup]]:
        columns, cells = self.state.crossed
        for name, values in cells.items():
            yield values, name, shares_and_sums(self, name)
        if not margins:
            return
        for place, by_value in enumerate(self.margins.values()):
            for value, shares in by_value.items():
                values = tuple(value if n == place else ALL for n in range(len(columns)))
                yield values, ", ".join(values), shares
        yield (ALL,) * len(columns), ALL, shares_and_sums(self, None)

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "groups": list(self.names),
            "columns": list(self.state.data.columns),
            **describe_assumptions(self.state.assumed, self),
            "mixtures": [{"name": name, **describe_mixture(self, name)} for name in self.shares],
            **describe_contrasts(self),
            "design": self.design.to_dict(),
            "accuracy": self.accuracy and self.accuracy.to_dict(),
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def _title(self) -> str:
        return "Distribution-free share"

    def _sections(self) -> list[Section]:
        answer = what_share(self)
        answer.evidence.append(("Holds if", condition(self.state.data, self.state.assumed)))
        return [answer, *margin_sections(self)]


def as_result(state: ShareState) -> ProportionEstimate:
    names, prior = state.data.names, state.assumed.prior
    each = {m: share_estimates(state.alone(m), names, state.level, prior) for m in state.mixtures}
    shares = {mixture: by_group for mixture, (by_group, _) in each.items()}
    same = [name for name in shares if state.mixtures[name] is state.total]
    total = each[same[0]] if same else share_estimates(state.total, names, state.level, prior)
    return ProportionEstimate(
        names=names,
        proportions={mixture: by_group[names[0]] for mixture, by_group in shares.items()},
        shares=shares,
        joint_shares={mixture: joint for mixture, (_, joint) in each.items()},
        total=total[0],
        design=state.design,
        level=state.level,
        state=state,
        warnings=state.warnings,
    )


def whole_state(result: ProportionEstimate) -> ShareState:
    """With the figures that are otherwise worked out on demand, for a file to keep."""
    division, parts = result.state.division, result.parts.items()
    return result.state._replace(
        division=division and division._replace(parts={n: whole_state(part) for n, part in parts}),
        saved_accuracy=result.accuracy,
        saved_sensitivity=result.sensitivity,
        saved_margins=result.margins,
    )


def has_membership(result: ProportionEstimate) -> bool:
    return not (result.state.assumed.trust or result.state.assumed.validation)


def has_membership_curve(result: ProportionEstimate) -> bool:
    """Whether a row's probabilities follow from its measurements alone."""
    return has_membership(result) and not result.state.assumed.adjust


def classifier_of(result: ProportionEstimate, mixture: str | None) -> Callable[..., FloatArray]:
    """`membership`, as a function of the values, their censoring and any covariates."""
    data, name, assumed = result.data, choose_mixture(result.shares, mixture), result.state.assumed
    if not has_membership(result):
        raise InputError(
            "Membership needs typical labelled rows of every group, so it cannot go with trust "
            "or with validation counts. Leave it out."
        )
    if isinstance(assumed.classifier, str):
        raise InputError("A file keeps no classifier, so it gives no membership. Estimate again.")
    scored = (scoring := Scoring(data, assumed)).of(data)
    classify = Membership(
        [*scored.groups.values()],
        scored.mixtures[name],
        result.state.mixtures[name],
        assumed.score(data.columns) if assumed.classifier else DEFAULT_SCORE,
        is_subsample=is_subsample(data),
    )

    def probabilities(values: Any, censoring: Any, records: Records | None = None) -> FloatArray:
        if assumed.adjust and records is None:
            raise InputError(
                f"The shares were adjusted for {listing(assumed.adjust)}, so a row's probabilities "
                "depend on that too. Give `membership` a data frame that has it."
            )
        rows = checked_rows(values, censoring, data.columns)
        return classify(*rows if records is None else scoring.of_rows(*rows, records))

    return probabilities


def describe_assumptions(assumed: Assumptions, result: ProportionEstimate | None) -> dict[str, Any]:
    sensitivity, threshold = (result.sensitivity, result.threshold) if result else (None, None)
    return {
        **assumed.to_dict(),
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
        "sums": described(sums_in(result, mixture)),
        "partly_identified": result.state.mixtures[mixture].is_open,
    }


def describe_contrasts(result: ProportionEstimate | None) -> dict[str, Any]:
    """The figures that span several mixtures."""
    if result is None:
        return {"differences": [], "total": None, "sums": {}, "margins": {}}

    def between(first: str, second: str) -> dict[str, Any]:
        gaps: Mapping[str, Estimate] = result.share_differences[first, second]
        figures = {"difference": gaps[result.names[0]].to_dict(), "shares": described(gaps)}
        if not (division := result.state.division):
            return {"mixtures": [first, second], **figures}
        a, b = division.domains[first], division.domains[second]
        return {
            "mixtures": [first, second],
            "parts": [a.part, b.part],
            "mixture": a.mixture,
            **figures,
        }

    return {
        "differences": [between(*pair) for pair in compared_pairs(result.state, all_pairs=True)],
        "total": described(result.total),
        "sums": described(sums_in(result, None)),
        "margins": {
            column: {value: described(shares) for value, shares in by_value.items()}
            for column, by_value in result.margins.items()
        },
    }
