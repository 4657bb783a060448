"""The five methods of `compare`, each run for its row."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from bayesmix import el
from bayesmix.analysis.main import analyze
from bayesmix.analysis.result import Analysis
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import Estimate, Shares
from bayesmix.data.samples import Samples
from bayesmix.el.mixture.result import TiltFit
from bayesmix.homogeneity.likelihood_ratio import likelihood_ratio_pvalue
from bayesmix.homogeneity.main import homogeneity_test
from bayesmix.model.families.family import Family
from bayesmix.model.fitting.maximum_likelihood import maximum_likelihood
from bayesmix.model.problem import Problem, prepare
from bayesmix.samplers.registry import SamplerOption
from bayesmix.share.estimate import estimate_proportion
from bayesmix.warnings import BayesmixWarning, UnavailableWarning

REFERENCE = "distribution-free"
ALPHA = 0.05


@dataclass(frozen=True, kw_only=True)
class MethodRow:
    """One method's answers, or in ``failure`` the reason that it has none.

    ``test`` names the test behind ``pvalue``. The posterior's is calibrated, and its row alone has
    the published ``posterior_pvalue`` too.
    """

    method: str
    assumes: str
    test: str
    shares: Shares = field(default_factory=dict)
    pvalue: float | None = None
    posterior_pvalue: float | None = None
    warnings: tuple[BayesmixWarning, ...] = ()
    failure: str | None = None

    @property
    def proportions(self) -> dict[str, Estimate]:
        """The share of the first group in each mixture."""
        return {mixture: next(iter(by_group.values())) for mixture, by_group in self.shares.items()}


class _Result(Protocol):
    @property
    def shares(self) -> Shares: ...

    @property
    def warnings(self) -> tuple[BayesmixWarning, ...]: ...


class _Answer(NamedTuple):
    result: _Result
    pvalue: float | None
    posterior_pvalue: float | None = None
    test: str | None = None  # if its form depends on the data


def _of_tilt(tilt: TiltFit) -> _Answer:
    return _Answer(tilt, tilt.pvalue, test="penalised score" if tilt.ridge else "EL ratio")


@dataclass(kw_only=True)
class Methods:
    """The options, and the ``analysis`` and the linear ``tilt`` once they have been run."""

    data: Samples
    family: Family
    sampler: SamplerOption
    transform: str | None
    equal_scales: bool
    level: float
    n_resamples: int
    seed: int
    workers: int | None
    analysis: Analysis | None
    tilt: TiltFit | None = None

    def run(self) -> tuple[MethodRow, ...]:
        shape = f"each group is {self.family.name}"
        shape += f" after a {self.transform} transform" if self.transform else ""
        shape += (
            f", with one {'covariance' if len(self.data.columns) > 1 else 'scale'}"
            if self.equal_scales
            else ""
        )
        ratio = "log density ratio is"
        return (
            _attempt(REFERENCE, "no shape", "permutation", self._distribution_free),
            _attempt("posterior", shape, "calibrated", self._posterior),
            _attempt("maximum likelihood", shape, "likelihood ratio", self._likelihood),
            _attempt("EL linear", f"{ratio} linear", "EL", self._linear),
            _attempt("EL quadratic", f"{ratio} quadratic", "EL", self._quadratic),
        )

    @property
    def _model(self) -> dict[str, Any]:
        return {
            "family": self.family,
            "transform": self.transform,
            "equal_scales": self.equal_scales,
        }

    @property
    def _simulation(self) -> dict[str, Any]:
        return {"n_resamples": self.n_resamples, "rng": self.seed, "workers": self.workers}

    def _analysed(self) -> Analysis:
        if self.analysis is None:
            options = self._model | self._simulation
            self.analysis = analyze(self.data, sampler=self.sampler, level=self.level, **options)
        return self.analysis

    def _problem(self) -> Problem:
        """This raises the reason for having no model, where `analyze` goes on without one."""
        problem = prepare(self.data, **self._model)
        if (analysis := self._analysed()).fit is None:
            raise InputError(analysis.state.refusal)
        return problem

    def _posterior(self) -> _Answer:
        self._problem()
        analysis = self._analysed()
        assert analysis.fit is not None  # or `_problem` would have raised
        return _Answer(analysis.fit, analysis.test.pvalue, analysis.test.posterior_pvalue)

    def _distribution_free(self) -> _Answer:
        shares = estimate_proportion(self.data, level=self.level)
        try:
            test = self._analysed().test
        except InputError:  # the transform failed, and ranks do not need it
            test = homogeneity_test(self.data, **self._simulation)
        return _Answer(shares, test.permutation_pvalue)

    def _likelihood(self) -> _Answer:
        problem = self._problem()
        best = maximum_likelihood(self.data, level=self.level, **self._model)
        if not self.n_resamples:
            return _Answer(best, None)
        return _Answer(best, likelihood_ratio_pvalue(problem, **self._simulation))

    def _linear(self) -> _Answer:
        self.tilt = el.tilt(self.data, basis="linear", level=self.level)
        return _of_tilt(self.tilt)

    def _quadratic(self) -> _Answer:
        return _of_tilt(el.tilt(self.data, basis="quadratic", level=self.level))


def _attempt(method: str, assumes: str, test: str, run: Callable[[], _Answer]) -> MethodRow:
    labels: dict[str, Any] = {"method": method, "assumes": assumes, "test": test}
    try:
        result, pvalue, posterior_pvalue, form = run()
    except InputError as error:
        return MethodRow(**labels, warnings=(UnavailableWarning(str(error)),), failure=str(error))
    return MethodRow(
        **labels | {"test": form or test},
        shares=result.shares,
        pvalue=pvalue,
        posterior_pvalue=posterior_pvalue,
        warnings=result.warnings,
    )
