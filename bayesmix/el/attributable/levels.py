"""The part of Qin and Leung's fit that models the levels other than 0."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayesmix.core.arrays import FloatArray, mid_ranks
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import format_pvalue
from bayesmix.core.parallel import Seed
from bayesmix.data.sample import Sample
from bayesmix.el import checks
from bayesmix.el.attributable.inference import Resampler, estimates, with_ridge
from bayesmix.el.hypothesis import failures, simulated_pvalue
from bayesmix.el.solver.basis import Terms, fit_terms, winsorised_sd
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
from bayesmix.model.points.transforms import Transform, choose_transform
from bayesmix.warnings import (
    InfiniteSlopeWarning,
    MisfitWarning,
    UnidentifiedWarning,
)

_MANY_ROWS, _OVERWHELMING = 10_000, 100.0
_EASED = 5.0  # several terms under the whole ridge overstate the share of distant levels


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
        """1 if the diseased levels are the higher, and −1 if they are the lower."""
        problem, best = self.search.problem, self.search.best
        if problem.kind == NORMAL:
            return np.sign(best.point[1] - best.point[0])
        pool = Pool.of(problem, self.values)
        healthy, diseased = pool.components(best) @ mid_ranks(pool.table.sum(axis=0))
        return np.sign(diseased - healthy)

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

    def crossing(self, probability: float) -> float | None:
        """Where `membership` passes a probability within the data, towards the diseased levels.

        Of several such levels it is the one beyond which the cases exceed that probability most.
        """
        from scipy.optimize import brentq

        pool, way = Pool.of(self.search.problem, self.values), -1 if self.direction > 0 else 1
        values, masses = pool.values[::way], pool.masses(self.search.best)[1, ::way]
        excess = self.membership(values) - probability
        if not len(places := np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0))):
            return None
        ends = values[places[(excess * masses).cumsum()[places].argmax()] :][:2]
        return brentq(
            lambda level: self.membership(np.array(level)) - probability,
            *ends,
            xtol=1e-10 * np.ptp(ends),
        )


def plausible(tilts: list[Levels], effect: float, alpha: float = 0.05) -> list[Levels]:
    """Of tilts in order of their number of terms, those that the last does not reject."""
    *simpler, last = tilts

    def is_kept(levels: Levels) -> bool:
        df = max(len(last.terms.kept) - len(levels.terms.kept), 1)
        gain = 2 * (last.search.best.value - levels.search.best.value)
        return gain <= chi2_cutoff(1 - alpha, df) * effect

    return [*filter(is_kept, simpler), last]


def flat_membership(values: FloatArray, share: float) -> FloatArray:
    """Where all levels other than 0 are alike."""
    return np.where(np.isnan(values), np.nan, share * (values != 0))


def is_overwhelming(problem: Problem, statistic: float) -> bool:
    """Whether permutations, or a search for rival peaks, would take long to confirm the obvious."""
    return len(problem.counts) >= _MANY_ROWS and statistic >= _OVERWHELMING


def lay_out(
    samples: dict[str, Sample],
    tally: FloatArray,
    method: str,
    basis: str,
    transform: str | None,
    ridge: float,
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
    transformed = scale.forward(values)
    terms, design = fit_terms(basis, transformed, counts)
    if terms.kept[1:]:
        spreads = np.array([winsorised_sd(term, counts) for term in design[1:]])
        terms = replace(terms, blend=np.diag(_EASED**0.5 / spreads))
        design = terms.design(transformed)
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
    tilts: list[Levels],
    tested: Levels,
    ridge: float,
    level: float,
    effect: float,
    n_resamples: int,
    rng: Seed,
) -> tuple[dict[str, Any], list[Interval]]:
    """The fields of the result, and the intervals of λ and λ*, under this design effect.

    The first tilt gives the estimates, and the intervals span those of all. The one that is
    ``tested`` for disease is not chosen by the data, so that its permutation test stays exact.
    """
    each = [_intervals(own.search, chi2_cutoff(level) * effect) for own in tilts]
    intervals = [
        Interval(min(lows), max(highs), any(gaps))
        for lows, highs, gaps in (zip(*own, strict=True) for own in zip(*each, strict=True))
    ]
    profile = Profile(tested.search, len(tested.search.best.point) - 1)
    null = profile.solution(0.0)
    statistic, pvalue = profile.ratio(null) / effect, None
    found = checks.unconverged(all(own.search.converged for own in (tested, *tilts)))
    if n_resamples and not is_overwhelming(tested.search.problem, statistic):
        resampler = Resampler(Pool.of(tested.search.problem, tested.values), ridge)
        ratios = resampler.permuted_ratios(null.value, n_resamples, rng)
        pvalue = simulated_pvalue(statistic, ratios)
        found += failures(ratios)
        if pvalue > 1 - level + 1e-12:
            intervals = [interval._replace(low=0.0) for interval in intervals]
    levels = tilts[0]
    search, problem = levels.search, levels.search.problem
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
        "_tilts": tuple(tilts),
        "warnings": found,
    }
    return fields, intervals


def _intervals(search: Search, cutoff: float) -> list[Interval]:
    profiles = [Profile(search, at) for at in (FRACTION, len(search.best.point) - 1)]
    return settled(search, lambda: [profile.interval(cutoff) for profile in profiles])
