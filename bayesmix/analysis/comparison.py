"""`compare`: the Bayesian, distribution-free and empirical-likelihood answers in one table."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from bayesmix import el
from bayesmix.analysis.main import analyze
from bayesmix.analysis.narrative.text import headline
from bayesmix.analysis.result import Analysis
from bayesmix.core.errors import InputError, check_choice, check_probability
from bayesmix.core.estimate import Estimate, pvalue_fields
from bayesmix.core.gathered_warnings import SourcedWarning, gathered
from bayesmix.core.parallel import Seed, as_seed, count_workers
from bayesmix.core.result import Result, Rows, quietly, warn_of
from bayesmix.core.text import listing
from bayesmix.data.requirements import ANY, require
from bayesmix.data.samples import (
    Samples,
)
from bayesmix.el.mixture.result import TiltFit
from bayesmix.homogeneity.likelihood_ratio import likelihood_ratio_pvalue
from bayesmix.homogeneity.main import check_test_options, permutation_only
from bayesmix.model.family import Family, resolve_family
from bayesmix.model.maximum_likelihood import maximum_likelihood
from bayesmix.model.problem import prepare
from bayesmix.model.transforms import TRANSFORMS
from bayesmix.share.precision import StudyDesign, population, study_design
from bayesmix.share.proportion import estimate_proportion
from bayesmix.warnings import BayesmixWarning, DisagreementWarning, UnavailableWarning

if TYPE_CHECKING:
    import pandas as pd

REFERENCE = "distribution-free"
_ALPHA = 0.05
_Answer = tuple[Mapping[str, Estimate], float | None, tuple[BayesmixWarning, ...]]


@dataclass(frozen=True, kw_only=True)
class MethodRow:
    """One method's answers, or in ``failure`` the reason that it has none."""

    method: str
    assumes: str
    proportions: Mapping[str, Estimate] = field(default_factory=dict)
    pvalue: float | None = None
    warnings: tuple[BayesmixWarning, ...] = ()
    failure: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    data: Samples
    methods: tuple[MethodRow, ...]
    agreement: str
    level: float
    seed: int
    analysis: Analysis | None  # this and the linear tilt are for a report to draw
    tilt: TiltFit | None

    @property
    def design(self) -> StudyDesign:
        return study_design(self.data.labelled, population(self.data))

    @property
    def methods_warnings(self) -> list[SourcedWarning]:
        """Each of the methods' warnings once, with the methods that raised it."""
        return gathered({row.method: row.warnings for row in self.methods})

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "seed": self.seed,
            "groups": list(self.data.names),
            "sizes": [self.data.x.size, self.data.y.size],
            "methods": [
                {
                    "method": row.method,
                    "assumes": row.assumes,
                    "mixtures": [
                        {"name": name, "proportion": _as_dict(row.proportions.get(name))}
                        for name in self.data.mixtures
                    ],
                    **pvalue_fields("pvalue", row.pvalue),
                    "failure": row.failure,
                    "warnings": [warning.to_dict() for warning in row.warnings],
                }
                for row in self.methods
            ],
            "agreement": self.agreement,
            "design": self.design.to_dict(),
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        records = [
            {
                "method": row.method,
                "mixture": name,
                "share_of": self.data.names[0],
                **(
                    _as_dict(row.proportions.get(name))
                    or dict.fromkeys(("estimate", "low", "high"))
                ),
                "pvalue": row.pvalue,
                "pvalue_mcse": pvalue_fields("p", row.pvalue)["p_mcse"],
                "assumes": row.assumes,
                "warnings": " ".join(f"{w.kind}: {w.message}" for w in row.warnings),
            }
            for name in self.data.mixtures
            for row in self.methods
        ]
        numbers = dict.fromkeys(("estimate", "low", "high", "pvalue", "pvalue_mcse"), float)
        frame = pd.DataFrame(records).astype(numbers).set_index("method")
        frame.attrs = {"level": self.level, "agreement": self.agreement, "seed": self.seed}
        return frame

    def _title(self) -> str:
        return headline(self.data)

    def _rows(self) -> Rows:
        return [("Agreement", self.agreement)]


def compare(
    data: Samples,
    *,
    family: str | Family = "normal",
    transform: str | None = None,
    level: float = 0.95,
    n_resamples: int = 999,
    rng: Seed = None,
    workers: int | None = None,
) -> "pd.DataFrame":
    """Run five methods on the same data, and tabulate their shares and homogeneity p-values.

    Parameters
    ----------
    data
        The samples.
    family, transform
        The model of the posterior and maximum-likelihood rows.
    level, n_resamples, rng, workers
        As in `analyze`.

    Returns
    -------
    pandas.DataFrame
        One row per method and mixture, indexed by method. Every share is that of the first group.
        A method that fails keeps its row, with the reason under ``warnings``.
        ``attrs["agreement"]`` says in words whether the methods agree; if they do not, that is
        also raised as a `DisagreementWarning`.

    Examples
    --------
    >>> from bayesmix import examples
    >>> compare(examples.penguins(), rng=0).index.tolist()
    ['posterior', 'distribution-free', 'maximum likelihood', 'EL linear', 'EL quadratic']
    """
    comparison = compare_methods(
        data,
        family=family,
        transform=transform,
        level=level,
        n_resamples=n_resamples,
        rng=rng,
        workers=workers,
    )
    warn_of(comparison.warnings)
    return comparison.to_frame()


def compare_methods(
    data: Samples,
    *,
    family: str | Family,
    transform: str | None,
    level: float,
    n_resamples: int,
    rng: Seed,
    workers: int | None,
    analysed: Analysis | None = None,
) -> Comparison:
    """``analysed`` is an analysis with these options and a fit, which is then not run again."""
    require(data, "compare", columns=ANY, censoring=True, mixture=True)
    check_probability("level", level)
    check_test_options(n_resamples, _ALPHA)
    count_workers(workers)
    if transform is not None:
        check_choice("transform", transform, TRANSFORMS)
    family, seed = resolve_family(family), as_seed(rng)
    model: dict[str, Any] = {"family": family, "transform": transform}
    simulation: dict[str, Any] = {"n_resamples": n_resamples, "rng": seed, "workers": workers}

    results: dict[str, Any] = {"analysis": analysed} if analysed else {}

    def analysis() -> Analysis:
        if "analysis" not in results:
            results["analysis"] = analyze(data, level=level, **model, **simulation)
        return results["analysis"]

    def posterior() -> _Answer:
        prepare(data, family, transform)  # raises the reason, where `analyze` would go on without
        fit = analysis().fit
        assert fit is not None
        return fit.proportions, analysis().test.pvalue, fit.warnings

    def distribution_free() -> _Answer:
        shares = estimate_proportion(data, level=level)
        try:
            test = analysis().test
        except InputError:  # the transform failed, and ranks do not need it
            test = permutation_only(data, family=family, transform=None, alpha=_ALPHA, **simulation)
        return shares.proportions, test.permutation_pvalue, shares.warnings

    def likelihood() -> _Answer:
        best = maximum_likelihood(data, level=level, **model)
        problem = prepare(data, family, transform)
        pvalue = likelihood_ratio_pvalue(problem, **simulation) if n_resamples else None
        return best.proportions, pvalue, best.warnings

    def tilt(basis: str) -> _Answer:
        tilted = results[basis] = el.tilt(data, basis=basis, level=level)
        return tilted.proportions, tilted.pvalue, tilted.warnings

    shape = f"each group is {family.name}" + (
        f" after a {transform} transform" if transform else ""
    )
    with quietly():
        rows = (
            _attempt("posterior", shape, posterior),
            _attempt(REFERENCE, "no shape", distribution_free),
            _attempt("maximum likelihood", shape, likelihood),
            _attempt("EL linear", "log density ratio is linear", lambda: tilt("linear")),
            _attempt("EL quadratic", "log density ratio is quadratic", lambda: tilt("quadratic")),
        )
    if all(row.failure for row in rows):
        raise InputError(f"No method could answer. {rows[0].failure}")
    conflicts = [*_share_conflicts(rows, data), *_test_conflicts(rows)]
    return Comparison(
        data=data,
        methods=rows,
        agreement=" ".join(conflicts) or _agreement(rows),
        level=level,
        seed=seed,
        analysis=results.get("analysis"),
        tilt=results.get("linear"),
        warnings=(*data.warnings, *map(DisagreementWarning, conflicts)),
    )


def _attempt(method: str, assumes: str, run: Callable[[], _Answer]) -> MethodRow:
    try:
        proportions, pvalue, warnings = run()
    except InputError as error:
        reason = (UnavailableWarning(str(error)),)
        return MethodRow(method=method, assumes=assumes, warnings=reason, failure=str(error))
    return MethodRow(
        method=method, assumes=assumes, proportions=proportions, pvalue=pvalue, warnings=warnings
    )


def _share_conflicts(rows: tuple[MethodRow, ...], data: Samples) -> Iterator[str]:
    """Two methods disagree when each one's estimate lies outside the other's interval."""
    for name in data.mixtures:
        shares = {row.method: row.proportions[name] for row in rows if not row.failure}
        pairs = [
            (abs(a.estimate - b.estimate), first, second)
            for (first, a), (second, b) in itertools.combinations(shares.items(), 2)
            if not a.contains(b.estimate) and not b.contains(a.estimate)
        ]
        if pairs:
            ends = (f"{method} gives {shares[method].estimate:.2f}" for method in max(pairs)[1:])
            yield (
                f"The methods disagree on the share in {name}: {listing(ends)}, each outside the "
                f"other's interval. Some assumption fails, and the {REFERENCE} share makes fewest."
            )


def _test_conflicts(rows: tuple[MethodRow, ...]) -> Iterator[str]:
    rejects = {row.method: row.pvalue <= _ALPHA for row in rows if row.pvalue is not None}
    if len(set(rejects.values())) > 1:
        yield (
            f"The tests disagree at the {_ALPHA:.0%} level: a difference is found by "
            f"{listing(method for method, found in rejects.items() if found)}, but not by "
            f"{listing(method for method, found in rejects.items() if not found)}. "
            f"Only the {REFERENCE} test is exact for any shape."
        )


def _agreement(rows: tuple[MethodRow, ...]) -> str:
    answers = [row.proportions for row in rows if not row.failure]
    if len(answers) == 1:
        return "Only one method could answer, so there is nothing to compare it with."
    estimates = [[shares[name].estimate for shares in answers] for name in answers[0]]
    gap = max(max(each) - min(each) for each in estimates)
    return (
        "The methods that answered agree, within their intervals. "
        f"Their estimates differ by up to {gap:.2g}."
    )


def _as_dict(share: Estimate | None) -> dict[str, float | None] | None:
    return share.to_dict() if share else None
