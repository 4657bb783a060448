"""`fit`: the posterior under the fiducial prior."""

from collections.abc import Iterator, Sequence

import numpy as np

from bayesmix._version import __version__
from bayesmix.bayes.posterior_fit import Fit, as_fit, posterior_estimate
from bayesmix.bayes.state import FitSettings, FitState
from bayesmix.core.diagnostics import Diagnostics, diagnose, worst
from bayesmix.core.errors import InputError, check_positive, check_probability, check_whole_number
from bayesmix.core.estimate import Estimate
from bayesmix.core.limits import MAX_CHAINS, MAX_DRAWS
from bayesmix.core.parallel import Seed, as_seed, count_workers
from bayesmix.core.result import raises_its_warnings
from bayesmix.data.requirements import require
from bayesmix.data.samples import Samples
from bayesmix.model.extremes import extreme_value_warnings
from bayesmix.model.family import Family
from bayesmix.model.likelihood import expit
from bayesmix.model.misfit import misfit_warnings, predictive_pvalue
from bayesmix.model.problem import Problem, known_shares, prepare
from bayesmix.model.share_checks import gap_warnings, share_warnings
from bayesmix.samplers.base import Posterior, Settings
from bayesmix.samplers.registry import SamplerOption, resolve_sampler
from bayesmix.warnings import BayesmixWarning, ConvergenceWarning

DEFAULT_DRAWS, DEFAULT_CHAINS = 2000, 4
_MIN_DRAWS = 10
_MAX_R_HAT, _MIN_ESS = 1.01, 400


@raises_its_warnings
def fit(
    data: Samples,
    *,
    family: str | Family = "normal",
    sampler: SamplerOption = "auto",
    proportion: str | float = "free",
    proportion_prior: Sequence[float] = (1, 1),
    transform: str | None = None,
    draws: int = DEFAULT_DRAWS,
    chains: int = DEFAULT_CHAINS,
    level: float = 0.95,
    rng: Seed = None,
    workers: int | None = None,
) -> Fit:
    """Sample the posterior of both groups' locations and scales, and of the share of the first.

    Parameters
    ----------
    data
        The samples.
    family
        The shape of each group: ``"normal"``, ``"logistic"``, ``"student_t"``, ``"gumbel"`` or a
        `Family`.
    sampler
        ``"auto"`` (the same as ``"independence"``), ``"metropolis"``, ``"gibbs"``, ``"abc"``,
        ``"pymc"``, or an object from `bayesmix.samplers`.
    proportion
        ``"free"``, ``"plug-in"`` to hold the share at its maximum-likelihood estimate, or its
        known value.
    proportion_prior
        The parameters of a free share's Beta prior.
    transform
        ``"log"``, ``"logit"`` or ``"power"``, applied before the family is fitted.
    draws, chains
        The number of draws in each chain, and of chains.
    level
        The level of the equal-tailed intervals.
    rng
        A seed or a generator.
    workers
        The most threads to use; by default one per core. The result does not depend on it.

    Returns
    -------
    Fit
        With ``proportion``, ``idata``, ``summary()``, ``membership(values)`` and ``save(path)``.

    Notes
    -----
    The prior is 1/(σ₁σ₂). The share is only as good as the family: with a large mixture, small
    errors of shape outvote the labels. `estimate_proportion` assumes no shape.

    Examples
    --------
    >>> from bayesmix import examples
    >>> round(fit(examples.penguins(), rng=0).proportion.estimate, 1)
    0.6
    """
    require(data, "fit", censoring=True)
    run = resolve_sampler(sampler)
    check_whole_number("chains", chains, 1, MAX_CHAINS)
    check_whole_number("draws", draws, _MIN_DRAWS, MAX_DRAWS // chains)
    check_probability("level", level)
    seed, workers = as_seed(rng), count_workers(workers)
    problem = prepare(data, family, transform)
    posterior = specify_posterior(problem, proportion, proportion_prior)
    sampled = run(
        posterior, Settings(int(draws), int(chains), workers), np.random.default_rng(seed)
    )

    theta = sampled.theta
    diagnostics = worst(diagnose(theta[..., i]) for i in range(posterior.n_free))
    fit_pvalue = predictive_pvalue(problem, theta)
    shares = {name: expit(theta[..., 4 + k]) for k, name in enumerate(data.mixtures)}
    proportions = {
        name: posterior_estimate(shares[name], level)
        if posterior.held is None
        else Estimate(estimate=float(posterior.held[k]), level=level)
        for k, name in enumerate(data.mixtures)
    }
    state = FitState(
        problem=problem,
        theta=theta,
        statistics=sampled.stats,
        proportions=proportions,
        sampler=sampled.info,
        diagnostics=diagnostics,
        predictive_pvalue=fit_pvalue,
        settings=FitSettings(
            proportion=proportion if isinstance(proportion, str) else float(proportion),
            proportion_prior=posterior.beta_prior,
            level=float(level),
            seed=seed,
            version=__version__,
        ),
        warnings=(
            *problem.warnings,
            *sampled.warnings,
            *_convergence_warnings(diagnostics),
            *misfit_warnings(problem, fit_pvalue),
            *extreme_value_warnings(problem),
            *(w for name in shares for w in gap_warnings(name, shares[name], proportions[name])),
            *share_warnings(data, proportions),
        ),
    )
    return as_fit(state)


def specify_posterior(
    problem: Problem, proportion: str | float, proportion_prior: Sequence[float]
) -> Posterior:
    """The posterior that the options ``proportion`` and ``proportion_prior`` describe."""
    if np.shape(proportion_prior) != (2,):
        raise InputError(f"proportion_prior must be two numbers, not {proportion_prior!r}.")
    for value in proportion_prior:
        check_positive("Each part of proportion_prior", value)
    held = known_shares(proportion, problem.n_mixtures)
    if proportion == "plug-in":
        held = problem.peaks().theta[0, 4:]
    return Posterior(problem, held, (float(proportion_prior[0]), float(proportion_prior[1])))


def _convergence_warnings(diagnostics: Diagnostics) -> Iterator[BayesmixWarning]:
    ess = min(diagnostics.ess_bulk, diagnostics.ess_tail)
    if not (diagnostics.r_hat <= _MAX_R_HAT and ess >= _MIN_ESS):
        yield ConvergenceWarning(
            f"The chains have not mixed well: R-hat is {diagnostics.r_hat:.3f} (want at most "
            f"{_MAX_R_HAT}) and the effective sample size {ess:,.0f} (want {_MIN_ESS} or more). "
            "Take more draws, or try another sampler."
        )
