"""`homogeneity_test`: do the groups differ?"""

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
from bayesmix.data.requirements import ANY, is_textbook, require
from bayesmix.data.samples import Samples
from bayesmix.homogeneity import fast_statistics, general_statistics
from bayesmix.homogeneity.calibration import calibrate
from bayesmix.homogeneity.permutation import Permutation, permutation_test
from bayesmix.homogeneity.rank_test import pair_tests, rank_test
from bayesmix.homogeneity.result import HomogeneityResult, HomogeneityState, Verdict
from bayesmix.homogeneity.statistic import posterior_pvalue
from bayesmix.model.family import Family, resolve_family
from bayesmix.model.priors import ShareOption, known_shares
from bayesmix.model.transforms import choose_transform
from bayesmix.samplers.registry import SamplerOption
from bayesmix.warnings import ApproximationWarning, BayesmixWarning, DependsOnFamilyWarning


@raises_its_warnings
def homogeneity_test(
    data: Samples,
    *,
    family: str | Family = "normal",
    sampler: SamplerOption = "auto",
    proportion: ShareOption = "plug-in",
    equal_scales: bool = False,
    transform: str | None = None,
    n_resamples: int = 999,
    alpha: float = 0.05,
    level: float = 0.95,
    draws: int = DEFAULT_DRAWS,
    chains: int = DEFAULT_CHAINS,
    rng: Seed = None,
    workers: int | None = None,
) -> HomogeneityResult:
    """Test whether the groups have the same distribution, and say by how much they differ.

    Parameters
    ----------
    data
        The samples. With several mixtures there is one test over all; with none it compares
        the groups alone.
    family, sampler, proportion, equal_scales, transform, draws, chains, rng, workers
        As in `fit`, except that the shares are plug-ins by default, as published.
    n_resamples
        The size of both calibrations. 0 skips them, and the verdict.
    alpha
        The level of the verdict.
    level
        The level of the intervals in ``effects``.

    Returns
    -------
    HomogeneityResult

    Notes
    -----
    With m and S the posterior mean and covariance of δ = (μ₁ − μ₂, σ₁ − σ₂), the statistic is
    Q = mᵀS⁻¹m, and the posterior p-value is the probability that (δ − m)ᵀS⁻¹(δ − m) ≥ Q. With
    more groups or columns, δ holds the first group's parameters less each other group's.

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
    require(data, "homogeneity_test", groups=ANY, columns=ANY, censoring=True)
    check_test_options(n_resamples, alpha)
    for_fit, for_calibration, for_permutation = spawn(rng, 3)
    fitted = fit(
        data,
        family=family,
        sampler=sampler,
        proportion=proportion,
        equal_scales=equal_scales,
        level=level,
        transform=transform,
        draws=draws,
        chains=chains,
        rng=for_fit,
        workers=workers,
    )
    problem = fitted.state.problem
    statistic, published = posterior_pvalue(fitted.state)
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
    rough = functools.partial(
        (fast_statistics if problem.is_pair else general_statistics).rough_statistic,
        known=known_shares(proportion, data),
        free=fitted.state.has_free_shares,
    )
    calibration = calibrate(
        problem, rough, n_resamples=n_resamples, alpha=alpha, rng=for_calibration, workers=workers
    )
    result = replace(result, pvalue=calibration.pvalue, state=HomogeneityState(data, calibration))
    return _with_permutation(
        result, problem.family, transform, n_resamples, for_permutation, workers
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
    return _with_permutation(
        result, resolve_family(family), transform, n_resamples, as_generator(rng), workers
    )


def check_test_options(n_resamples: int, alpha: float) -> None:
    check_whole_number("n_resamples", n_resamples, 0, MAX_RESAMPLES)
    check_probability("alpha", alpha)


def _with_permutation(
    result: HomogeneityResult,
    family: Family,
    transform: str | None,
    n_resamples: int,
    rng: np.random.Generator,
    workers: int | None,
) -> HomogeneityResult:
    data = result.state.data
    simulation: dict[str, Any] = {"n_resamples": n_resamples, "rng": rng, "workers": workers}
    if is_textbook(data):
        chosen = choose_transform(transform, data.samples, data.resolution)
        permutation = permutation_test(data, family, chosen, **simulation)
    else:
        permutation = rank_test([*data.groups.values()], **simulation)
    result = _with_verdict(result, permutation, family, n_resamples)
    if not data.names[2:]:
        return result
    # No pair is said to differ unless the groups as a whole do.
    pairs = pair_tests(data.groups, alpha=result.alpha, **simulation).items()
    return replace(result, pairs={pair: max(p, permutation.pvalue) for pair, p in pairs})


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
