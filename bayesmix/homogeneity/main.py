"""`homogeneity_test`: do the two groups differ?"""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bayesmix.bayes.fitting import DEFAULT_CHAINS, DEFAULT_DRAWS, fit
from bayesmix.core.errors import check_probability, check_whole_number
from bayesmix.core.limits import MAX_RESAMPLES
from bayesmix.core.parallel import Seed, as_generator, spawn
from bayesmix.core.result import raises_its_warnings
from bayesmix.data.requirements import is_textbook, require
from bayesmix.data.samples import Samples
from bayesmix.homogeneity.calibration import calibrate
from bayesmix.homogeneity.fast_statistics import rough_statistic
from bayesmix.homogeneity.permutation import Permutation, permutation_test
from bayesmix.homogeneity.rank_test import pair_tests, rank_test
from bayesmix.homogeneity.result import HomogeneityResult, HomogeneityState, Verdict
from bayesmix.homogeneity.statistic import posterior_pvalue
from bayesmix.model.family import Family, resolve_family
from bayesmix.model.priors import known_shares
from bayesmix.model.transforms import Transform, choose_transform
from bayesmix.samplers.registry import SamplerOption
from bayesmix.warnings import ApproximationWarning, BayesmixWarning, DependsOnFamilyWarning


@raises_its_warnings
def homogeneity_test(
    data: Samples,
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
    require(data, "homogeneity_test", censoring=True)
    check_test_options(n_resamples, alpha)
    for_fit, for_calibration, for_permutation = spawn(rng, 3)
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
    problem = fitted.state.problem
    statistic, published = posterior_pvalue(fitted.state.theta, fitted.diagnostics.ess_bulk)
    result = HomogeneityResult(
        statistic=statistic,
        posterior_pvalue=published,
        alpha=alpha,
        fit=fitted,
        warnings=fitted.warnings,
        state=HomogeneityState(data),
    )
    if n_resamples == 0:
        return result
    known = known_shares(proportion, data)
    known = None if known is None else known[:, 0]
    rough = functools.partial(rough_statistic, known=known, free=proportion == "free")
    calibration = calibrate(
        problem, rough, n_resamples=n_resamples, alpha=alpha, rng=for_calibration, workers=workers
    )
    result = replace(result, pvalue=calibration.pvalue, state=HomogeneityState(data, calibration))
    return _with_permutation(
        result, problem.family, problem.transform, n_resamples, for_permutation, workers
    )


def permutation_only(
    data: Samples,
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
    result = HomogeneityResult(alpha=alpha, state=HomogeneityState(data))
    if n_resamples == 0:
        return result
    resolved, generator = resolve_family(family), as_generator(rng)
    if is_textbook(data):
        chosen = choose_transform(transform, data.samples, data.resolution)
        return _with_permutation(result, resolved, chosen, n_resamples, generator, workers)
    simulation: dict[str, Any] = {"n_resamples": n_resamples, "rng": generator, "workers": workers}
    permutation = rank_test([*data.groups.values()], **simulation)
    result = _with_verdict(result, permutation, resolved, n_resamples)
    if not data.names[2:]:
        return result
    # No pair is said to differ unless the groups as a whole do.
    pairs = pair_tests(data.groups, alpha=alpha, **simulation).items()
    return replace(result, pairs={pair: max(p, permutation.pvalue) for pair, p in pairs})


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
        result.state.data, family, transform, n_resamples=n_resamples, rng=rng, workers=workers
    )
    return _with_verdict(result, permutation, family, n_resamples)


def _with_verdict(
    result: HomogeneityResult, permutation: Permutation, family: Family, n_resamples: int
) -> HomogeneityResult:
    first, second = result.state.data.names[:2]
    verdict = _verdict(result.pvalue, permutation, result.alpha)
    warnings = (*result.warnings, *_warnings(verdict, family, n_resamples, result.alpha))
    return replace(
        result,
        permutation_pvalue=permutation.pvalue,
        pairs={(first, second): permutation.pvalue},
        verdict=verdict,
        warnings=warnings,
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
