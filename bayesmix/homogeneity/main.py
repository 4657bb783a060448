"""`homogeneity_test`: do the two groups differ?"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from bayesmix.bayes.fitting import DEFAULT_CHAINS, DEFAULT_DRAWS, fit
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.errors import check_probability, check_whole_number
from bayesmix.core.estimate import SimulatedPValue, format_pvalue, pvalue_fields
from bayesmix.core.limits import MAX_RESAMPLES
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.core.result import Result, Rows, raises_its_warnings
from bayesmix.data.three_samples import ThreeSamples, describe_sizes
from bayesmix.homogeneity.calibration import Calibration, calibrate
from bayesmix.homogeneity.fast_statistics import rough_statistic
from bayesmix.homogeneity.permutation import Permutation, permutation_test
from bayesmix.homogeneity.statistic import posterior_pvalue
from bayesmix.model.family import Family, resolve_family
from bayesmix.model.problem import known_shares
from bayesmix.model.transforms import Transform, choose_transform
from bayesmix.samplers.registry import SamplerOption
from bayesmix.warnings import ApproximationWarning, BayesmixWarning, DependsOnFamilyWarning

Verdict = Literal["differ", "depends on family", "no evidence", "too few labels"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HomogeneityResult(Result):
    """Three p-values for "the groups are the same", and a verdict.

    Each p-value is a float that also has ``mcse`` and ``is_bound``. A part that was skipped, or
    that needs a model which could not be fitted, is ``None``.

    Attributes
    ----------
    statistic, posterior_pvalue
        Q and the posterior p-value, as published. That p-value rejects too often.
    pvalue
        Q calibrated by simulation: exact if the family is right.
    permutation_pvalue
        Exact for any distribution.
    verdict
        ``"differ"`` if the permutation test rejects at ``alpha``, ``"depends on family"`` if only
        ``pvalue`` does, ``"too few labels"`` if no arrangement of the labels could have, and
        otherwise ``"no evidence"``.
    fit
        The posterior behind Q.
    """

    statistic: float | None = None
    posterior_pvalue: SimulatedPValue | None = None
    pvalue: SimulatedPValue | None = None
    permutation_pvalue: SimulatedPValue | None = None
    verdict: Verdict | None = None
    alpha: float
    fit: Fit | None = None
    _data: ThreeSamples
    _calibration: Calibration | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "statistic": self.statistic,
            **pvalue_fields("posterior_pvalue", self.posterior_pvalue),
            **pvalue_fields("pvalue", self.pvalue),
            **pvalue_fields("permutation_pvalue", self.permutation_pvalue),
            "alpha": self.alpha,
            "verdict": self.verdict,
        }

    def _title(self) -> str:
        kind = "Homogeneity test" if self._data.mixtures else "Two-sample homogeneity test"
        return f"{kind} on {describe_sizes(self._data)}"

    def _rows(self) -> Rows:
        verdict = [("Verdict", f"{self.verdict} (level {self.alpha:g})")] if self.verdict else []
        return self._pvalue_rows() + verdict

    def _pvalue_rows(self) -> Rows:
        family = self.fit.family.name if self.fit else ""
        labelled = {
            "Posterior test, as published": self.posterior_pvalue,
            f"The same, calibrated ({family})": self.pvalue,
            "Permutation check (any shape)": self.permutation_pvalue,
        }
        return [(label, format_pvalue(p)) for label, p in labelled.items() if p is not None]


@raises_its_warnings
def homogeneity_test(
    data: ThreeSamples,
    *,
    family: str | Family = "normal",
    sampler: SamplerOption = "auto",
    proportion: str | float = "plug-in",
    transform: str | None = None,
    n_resamples: int = 999,
    alpha: float = 0.05,
    draws: int = DEFAULT_DRAWS,
    chains: int = DEFAULT_CHAINS,
    rng: Seed = None,
    workers: int | None = None,
) -> HomogeneityResult:
    """Test whether the two groups have the same distribution.

    Parameters
    ----------
    data
        The samples. With several mixtures there is one test over all; with none it is a
        two-sample test.
    family, sampler, proportion, transform, draws, chains, rng, workers
        As in `fit`, except that the share is a plug-in by default, as published.
    n_resamples
        The size of both calibrations. 0 skips them, and the verdict.
    alpha
        The level of the verdict.

    Returns
    -------
    HomogeneityResult

    Notes
    -----
    With m and S the posterior mean and covariance of δ = (μ₁ − μ₂, σ₁ − σ₂), the statistic is
    Q = mᵀS⁻¹m, and the posterior p-value is the probability that (δ − m)ᵀS⁻¹(δ − m) ≥ Q.

    References
    ----------
    "A Posterior p-Value for Homogeneity Testing of the Three-Sample Problem", *Mathematics*
    11(18), 3849 (2023).

    Examples
    --------
    >>> from bayesmix import examples
    >>> homogeneity_test(examples.penguins(), rng=0).verdict
    'differ'
    """
    check_test_options(n_resamples, alpha)
    for_fit, for_calibration, for_permutation = as_generator(rng).spawn(3)
    fitted = fit(
        data,
        family=family,
        sampler=sampler,
        proportion=proportion,
        transform=transform,
        draws=draws,
        chains=chains,
        rng=for_fit,
        workers=workers,
    )
    problem = fitted._problem
    statistic, published = posterior_pvalue(fitted._theta, fitted.diagnostics.ess_bulk)
    result = HomogeneityResult(
        statistic=statistic,
        posterior_pvalue=published,
        alpha=alpha,
        fit=fitted,
        warnings=fitted.warnings,
        _data=data,
    )
    if n_resamples == 0:
        return result
    known = known_shares(proportion, problem.n_mixtures)
    rough = functools.partial(rough_statistic, known=known, free=proportion == "free")
    calibration = calibrate(
        problem, rough, n_resamples=n_resamples, alpha=alpha, rng=for_calibration, workers=workers
    )
    result = replace(result, pvalue=calibration.pvalue, _calibration=calibration)
    return _with_permutation(
        result, problem.family, problem.transform, n_resamples, for_permutation, workers
    )


def permutation_only(
    data: ThreeSamples,
    *,
    family: str | Family,
    transform: str | None,
    n_resamples: int,
    alpha: float,
    rng: Seed,
    workers: int | None,
) -> HomogeneityResult:
    """The part of the test that needs no fitted model."""
    check_test_options(n_resamples, alpha)
    result = HomogeneityResult(alpha=alpha, _data=data)
    if n_resamples == 0:
        return result
    chosen = choose_transform(transform, data.samples, data.resolution)
    return _with_permutation(
        result, resolve_family(family), chosen, n_resamples, as_generator(rng), workers
    )


def check_test_options(n_resamples: int, alpha: float) -> None:
    check_whole_number("n_resamples", n_resamples, 0, MAX_RESAMPLES)
    check_probability("alpha", alpha)


def _with_permutation(
    result: HomogeneityResult,
    family: Family,
    transform: Transform,
    n_resamples: int,
    rng: np.random.Generator,
    workers: int | None,
) -> HomogeneityResult:
    permutation = permutation_test(
        result._data, family, transform, n_resamples=n_resamples, rng=rng, workers=workers
    )
    verdict = _verdict(result.pvalue, permutation, result.alpha)
    warnings = (*result.warnings, *_warnings(verdict, family, n_resamples, result.alpha))
    return replace(
        result, permutation_pvalue=permutation.pvalue, verdict=verdict, warnings=warnings
    )


def _verdict(calibrated: float | None, permutation: Permutation, alpha: float) -> Verdict:
    if permutation.smallest_possible > alpha * (1 + 1e-9):
        return "too few labels"
    if permutation.pvalue <= alpha:
        return "differ"
    return "depends on family" if calibrated is not None and calibrated <= alpha else "no evidence"


def _warnings(
    verdict: Verdict, family: Family, n_resamples: int, alpha: float
) -> Iterator[BayesmixWarning]:
    if verdict == "depends on family":
        yield DependsOnFamilyWarning(
            f"The groups differ only if each is truly {family.name}: skew or heavy tails in a "
            "single population would give the same signal, and the labels alone do not confirm "
            "it. Label more observations."
        )
    if 1 / (n_resamples + 1) > alpha:
        yield ApproximationWarning(
            f"With {n_resamples} resamples no p-value can reach {alpha:g}, so the test cannot "
            f"find a difference. Use at least {math.ceil(1 / alpha) - 1}."
        )
