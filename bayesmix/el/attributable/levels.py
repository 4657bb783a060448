"""The part of Qin and Leung's fit that models the levels other than 0."""

from typing import Any, NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import format_pvalue
from bayesmix.core.parallel import Seed
from bayesmix.data.sample import Sample
from bayesmix.el import checks
from bayesmix.el.attributable.inference import Resampler, estimates, with_ridge
from bayesmix.el.hypothesis import failures, simulated_pvalue
from bayesmix.el.solver.basis import Terms, fit_terms
from bayesmix.el.solver.newton import FULL, NORMAL
from bayesmix.el.solver.pool import Pool
from bayesmix.el.solver.problem import (
    FRACTION,
    Problem,
    edges_of,
    expit_pair,
    logit,
)
from bayesmix.el.solver.profile import Interval, Profile, chi2_cutoff, settled
from bayesmix.el.solver.search import Search, diverges
from bayesmix.model.transforms import Transform, choose_transform
from bayesmix.warnings import (
    InfiniteSlopeWarning,
    MisfitWarning,
    UnidentifiedWarning,
)

_MANY_ROWS, _OVERWHELMING = 10_000, 100.0


class Levels(NamedTuple):
    """The model of the values that are not zero."""

    search: Search
    terms: Terms
    transform: Transform
    values: FloatArray

    @property
    def coefficients(self) -> FloatArray:
        """(α, β) on the standardised scale."""
        problem, best = self.search.problem, self.search.best
        if problem.kind == NORMAL:
            healthy, diseased, log_sd, _ = best.point
            slope = (diseased - healthy) * np.exp(-2 * log_sd)
            return np.array([-slope * (healthy + diseased) / 2, slope])
        return problem.coefficients(best)

    @property
    def direction(self) -> float:
        """The sign of the slope."""
        point = self.search.best.point
        return np.sign(point[1] - point[0] if self.search.problem.kind == NORMAL else point[1])

    @property
    def fraction(self) -> float:
        return estimates(self.search.problem, self.search.best)[0]

    def membership(self, values: FloatArray) -> FloatArray:
        """P(disease | level) in the mixture."""
        problem, best = self.search.problem, self.search.best
        if (share := float(best.point[-1])) in (0, 1):
            return flat_membership(values, share)

        def probability(design: FloatArray) -> FloatArray:
            if problem.kind == NORMAL:
                return expit_pair(self.coefficients @ design + logit(share))[0]
            return problem.membership(best, design, sample=1)[1]

        found = self.terms.evaluate(self.transform.forward(values), probability)
        return np.where(values == 0, 0.0, found)


def flat_membership(values: FloatArray, share: float) -> FloatArray:
    """Where all levels other than 0 are alike."""
    return np.where(np.isnan(values), np.nan, share * (values != 0))


def is_overwhelming(problem: Problem, statistic: float) -> bool:
    """Whether permutations, or a search for rival peaks, would take long to confirm the obvious."""
    return len(problem.counts) >= _MANY_ROWS and statistic >= _OVERWHELMING


def lay_out(
    samples: dict[str, Sample], tally: FloatArray, method: str, transform: str | None, ridge: float
) -> Levels:
    checks.refuse_huge(samples.values())
    parts = {
        name: Sample(sample.values[sample.values != 0], counts=sample.counts[sample.values != 0])
        for name, sample in samples.items()
    }
    for name, part in parts.items():
        if part.size == 0:
            raise InputError(
                f"The {name} sample holds only zeros, so there are no levels to compare. "
                "Use the binomial method."
            )
    values = np.concatenate([part.values for part in parts.values()])
    counts = np.concatenate([part.counts for part in parts.values()], dtype=float)
    if len(values) <= 4 and len(np.unique(values)) < (3 if method == "normal" else 2):
        raise InputError(
            f"The levels other than 0 have too little variation for the {method} method. "
            "Use the binomial method."
        )
    scale = choose_transform(transform, parts)
    terms, design = fit_terms("linear", scale.forward(values), counts)
    problem = Problem(
        design=design,
        counts=counts,
        edges=edges_of([len(part.values) for part in parts.values()]),
        known=(0.0,),
        kind=NORMAL if method == "normal" else FULL,
        tally=tally,
    )
    return Levels(Search(with_ridge(problem, ridge)), terms, scale, values)


def fit_levels(
    levels: Levels, ridge: float, level: float, effect: float, n_resamples: int, rng: Seed
) -> tuple[dict[str, Any], list[Interval]]:
    """The fields of the result, and the intervals of λ and λ*, under this design effect."""
    search, cutoff = levels.search, chi2_cutoff(level) * effect
    problem = search.problem
    profiles = [Profile(search, at) for at in (FRACTION, len(search.best.point) - 1)]
    intervals = settled(search, lambda: [profile.interval(cutoff) for profile in profiles])
    null = profiles[1].solution(0.0)
    statistic, pvalue = profiles[1].ratio(null) / effect, None
    found = checks.unconverged(search.converged)
    if n_resamples and not is_overwhelming(problem, statistic):
        resampler = Resampler(Pool.of(problem, levels.values), ridge)
        ratios = resampler.permuted_ratios(null.value, n_resamples, rng)
        pvalue = simulated_pvalue(statistic, ratios)
        found += failures(ratios)
        if pvalue > 1 - level + 1e-12:
            intervals = [interval._replace(low=0.0) for interval in intervals]
    fraction, share, p = estimates(problem, search.best)
    if intervals[0].low == 0:
        evidence = "" if pvalue is None else f" ({format_pvalue(pvalue)})"
        found.append(
            UnidentifiedWarning(
                f"The interval reaches 0{evidence}, and without disease the tilt has no meaning. "
                "Do not rely on the slope, the probabilities or the cut-offs. Quote the interval, "
                "and not the posterior's median, which the prior keeps above 0."
            )
        )
    infinite = share > 0 and diverges(problem, search.best)
    if infinite:
        found.append(
            InfiniteSlopeWarning(
                "The most extreme levels all come from the mixture, so the best tilt is a step and "
                "the intervals may be too narrow. Use a ridge above 0, such as the default 0.05."
            )
        )
    if intervals[0].low > 0 and levels.direction < 0:
        found.append(
            MisfitWarning(
                "The fitted diseased levels are lower than the training sample's. If disease "
                "should raise them, check that the two samples are not exchanged."
            )
        )
    fields = {
        "proportion": fraction,
        "nonzero_proportion": share,
        "zero_probability": p,
        "statistic": statistic,
        "pvalue": pvalue,
        "has_infinite_slope": infinite,
        "_levels": levels,
        "warnings": found,
    }
    return fields, intervals
