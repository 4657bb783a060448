"""`compare`: the Bayesian, distribution-free and empirical-likelihood answers in one table."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayesmix.analysis.agreement import AgreementKind, judge_agreement
from bayesmix.analysis.compared_methods import ALPHA, MethodRow, Methods
from bayesmix.analysis.narrative.text import headline
from bayesmix.analysis.result import Analysis
from bayesmix.core.errors import InputError, check_choice, check_probability
from bayesmix.core.estimate import described, pvalue_fields
from bayesmix.core.gathered_warnings import SourcedWarning, gathered
from bayesmix.core.parallel import Seed, as_seed, count_workers
from bayesmix.core.result import Result, Rows, quietly, quoted_groups, warn_of
from bayesmix.data.requirements import ANY, require
from bayesmix.data.samples import Samples
from bayesmix.el.mixture.result import TiltFit
from bayesmix.homogeneity.main import check_test_options
from bayesmix.model.families.family import Family, resolve_family
from bayesmix.model.points.transforms import TRANSFORMS
from bayesmix.samplers.registry import SamplerOption, resolve_sampler
from bayesmix.share.contrasts.precision import StudyDesign, population, study_design

if TYPE_CHECKING:
    import pandas as pd

_ENDS = ("estimate", "low", "high")
_NUMBERS = (*_ENDS, "pvalue", "pvalue_mcse", "posterior_pvalue", "posterior_pvalue_mcse")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    data: Samples
    methods: tuple[MethodRow, ...]
    agreement: str
    verdict: AgreementKind
    largest_difference: float | None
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
            "sizes": [group.size for group in self.data.groups.values()],
            "methods": [
                {
                    "method": row.method,
                    "assumes": row.assumes,
                    "mixtures": [_of_mixture(row, name) for name in self.data.mixtures],
                    "test": row.test,
                    **pvalue_fields("pvalue", row.pvalue),
                    **pvalue_fields("posterior_pvalue", row.posterior_pvalue),
                    "failure": row.failure,
                    "warnings": [warning.to_dict() for warning in row.warnings],
                }
                for row in self.methods
            ],
            **self._agreement_fields,
            "design": self.design.to_dict(),
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        records = [
            {
                "method": row.method,
                "mixture": name,
                "share_of": group,
                **(dict.fromkeys(_ENDS) if row.failure else row.shares[name][group].to_dict()),
                "pvalue": row.pvalue,
                "pvalue_mcse": pvalue_fields("p", row.pvalue)["p_mcse"],
                "assumes": row.assumes,
                "warnings": " ".join(f"{w.kind}: {w.message}" for w in row.warnings),
                "test": row.test,
                "posterior_pvalue": row.posterior_pvalue,
                "posterior_pvalue_mcse": pvalue_fields("p", row.posterior_pvalue)["p_mcse"],
            }
            for name in self.data.mixtures
            for group in quoted_groups(self.data.names)
            for row in self.methods
        ]
        frame = pd.DataFrame(records).astype(dict.fromkeys(_NUMBERS, float)).set_index("method")
        frame.attrs = {"level": self.level, **self._agreement_fields, "seed": self.seed}
        return frame

    @property
    def _agreement_fields(self) -> dict[str, Any]:
        return {
            "agreement": self.agreement,
            "verdict": self.verdict,
            "largest_difference": self.largest_difference,
        }

    def _title(self) -> str:
        return headline(self.data)

    def _rows(self) -> Rows:
        return [("Agreement", self.agreement)]


def compare(
    data: Samples,
    *,
    family: str | Family = "normal",
    sampler: SamplerOption = "auto",
    transform: str | None = None,
    equal_scales: bool = False,
    level: float = 0.95,
    n_resamples: int = 999,
    rng: Seed = None,
    workers: int | None = None,
) -> "pd.DataFrame":
    """Run five methods on the same data, and tabulate their shares and homogeneity p-values.

    Parameters
    ----------
    data
        The samples, of any number of groups and columns.
    family, transform
        The model of the posterior and maximum-likelihood rows.
    sampler
        What draws that posterior, as in `fit`.
    equal_scales
        Whether that model gives all groups one scale, or one covariance.
    level, n_resamples, rng, workers
        As in `analyze`.

    Returns
    -------
    pandas.DataFrame
        One row per method, mixture and group, indexed by method. ``share_of`` names the group; of
        two groups, only the first has rows.
        A method that fails keeps its row, with the reason under ``warnings``.
        ``test`` names the test behind ``pvalue``. The posterior's row has the calibrated p-value
        there, and the published one, which rejects too often, under ``posterior_pvalue``.
        ``attrs["agreement"]`` says in words whether the methods agree, and ``attrs["verdict"]``
        says it of the shares in brief.

    Notes
    -----
    The verdict is ``"disagree"``, with a `DisagreementWarning`, if two shares each lie outside the
    other's interval. It is ``"agree"`` if none differ by over 0.1 and no interval is over 0.5 wide.
    Otherwise it is ``"too wide to judge"``, with an `UnidentifiedWarning` if shares differ by over
    0.1; or ``"one method"`` if no other could answer.

    Examples
    --------
    >>> from bayesmix import examples
    >>> compare(examples.penguins(), rng=0).index.tolist()
    ['distribution-free', 'posterior', 'maximum likelihood', 'EL linear', 'EL quadratic']
    """
    comparison = compare_methods(
        data,
        family=family,
        sampler=sampler,
        transform=transform,
        equal_scales=equal_scales,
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
    sampler: SamplerOption = "auto",
    equal_scales: bool = False,
    analysed: Analysis | None = None,
) -> Comparison:
    """``analysed`` is an analysis with these options and a fit, which is then not run again."""
    require(data, "compare", groups=ANY, columns=ANY, censoring=True, mixture=True)
    check_probability("level", level)
    check_test_options(n_resamples, ALPHA)
    count_workers(workers)
    resolve_sampler(sampler)
    if transform is not None:
        check_choice("transform", transform, TRANSFORMS)
    methods = Methods(
        data=data,
        family=resolve_family(family),
        sampler=sampler,
        transform=transform,
        equal_scales=bool(equal_scales),
        level=level,
        n_resamples=n_resamples,
        seed=as_seed(rng),
        workers=workers,
        analysis=analysed,
    )
    with quietly():
        rows = methods.run()
    if all(row.failure for row in rows):
        raise InputError(f"No method could answer. {rows[0].failure}")
    agreement = judge_agreement(rows, data)
    return Comparison(
        data=data,
        methods=rows,
        agreement=agreement.text,
        verdict=agreement.verdict,
        largest_difference=agreement.largest_difference,
        level=level,
        seed=methods.seed,
        analysis=methods.analysis,
        tilt=methods.tilt,
        warnings=(*data.warnings, *agreement.warnings),
    )


def _of_mixture(row: MethodRow, name: str) -> dict[str, Any]:
    if row.failure:
        return {"name": name, "proportion": None, "shares": None}
    shares = described(row.shares[name])
    return {"name": name, "proportion": row.proportions[name].to_dict(), "shares": shares}
