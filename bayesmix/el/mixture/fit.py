"""Qin's estimate of the share from two labelled samples and their mixtures."""

from bayesmix.core.errors import check_choice, check_probability, check_whole_number
from bayesmix.core.estimate import Estimate, format_pvalue
from bayesmix.core.limits import MAX_RESAMPLES
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.core.result import raises_its_warnings
from bayesmix.data.requirements import ANY, require
from bayesmix.data.samples import Samples, complete_cases
from bayesmix.el import checks
from bayesmix.el.mixture.inference import bootstrap_interval, is_plain_misfit, lay_out
from bayesmix.el.mixture.null_distribution import homogeneity_pvalue
from bayesmix.el.mixture.result import TiltFit, TiltState
from bayesmix.el.solver.basis import Basis
from bayesmix.el.solver.pool import Pool
from bayesmix.el.solver.profile import Profile, chi2_cutoff, settled
from bayesmix.el.solver.search import Search, diverges
from bayesmix.warnings import (
    BayesmixWarning,
    InfiniteSlopeWarning,
    MisfitWarning,
    SmallSampleWarning,
    TiesWarning,
    UnidentifiedWarning,
)


@raises_its_warnings
def tilt(
    data: Samples,
    *,
    basis: Basis = "linear",
    level: float = 0.95,
    cutoff: str = "chi2",
    n_resamples: int = 999,
    rng: Seed = None,
) -> TiltFit:
    """Estimate the share of the first group, assuming only that the groups differ by a tilt.

    Parameters
    ----------
    data
        Two labelled samples and one or more mixtures. Observations may be vectors.
    basis
        The terms q(t): ``"linear"``, ``"quadratic"`` (which adds squares and products),
        ``"log"``, or a function from an array of observations to one row of terms for each.
    level
        The level of the likelihood-ratio intervals.
    cutoff
        ``"chi2"``, as published, or ``"bootstrap"``, which simulates the cut-off of each end of a
        share's interval and covers better in small samples.
    n_resamples, rng
        The size and the seed of that simulation.

    Returns
    -------
    TiltFit

    Notes
    -----
    The first group's distribution F is left free, and the second is dG = exp(α + βᵀq(t)) dF.
    A mixture is λF + (1 − λ)G.

    References
    ----------
    Qin (1999), Annals of Statistics 27, 1368–1384.

    Examples
    --------
    >>> import bayesmix as bm
    >>> print(bm.el.tilt(bm.examples.anderson()).proportion)
    0.189 (95% interval 0.000 to 0.658)
    """
    require(data, "el.tilt", columns=ANY, mixture=True)
    data = complete_cases(data, "el.tilt")
    check_probability("level", level)
    check_choice("cutoff", cutoff, ("chi2", "bootstrap"))
    checks.refuse_huge(data.samples.values())
    problem, terms, values = lay_out(data, basis)
    search, pool = Search(problem), Pool.of(problem, values)
    coordinates = range(len(problem.design), len(problem.design) + problem.n_mixtures)
    if cutoff == "bootstrap":
        check_whole_number("n_resamples", n_resamples, 1, MAX_RESAMPLES)
        checks.require_enough_resamples(n_resamples, 1 - level)
        generator = as_generator(rng)
        intervals = [
            bootstrap_interval(search, pool, at, level, n_resamples, generator)
            for at in coordinates
        ]
    else:
        usual = chi2_cutoff(level)
        intervals = settled(
            search, lambda: [Profile(search, at).interval(usual) for at in coordinates]
        )

    statistic = max(2 * search.best.value, 0.0)
    pvalue = homogeneity_pvalue(statistic, problem.sizes, len(terms.kept))
    infinite = diverges(problem, search.best)
    found = [*data.warnings, *checks.ignored_clusters(data.samples.values())]
    found += checks.unconverged(search.converged)
    proportions = {}
    for name, at, interval in zip(data.mixtures, coordinates, intervals, strict=True):
        # The solver's share is that of the tilted component, which is the second group.
        proportions[name] = Estimate(
            estimate=1 - float(search.best.point[at]),
            low=1 - interval.high,
            high=1 - interval.low,
            level=level,
        )
        subject = f"The share of {data.names[0]} in {name}"
        found += checks.share_warnings(subject, proportions[name], interval.has_gaps)
    if is_plain_misfit(pool, search.best):
        found.append(
            MisfitWarning(
                f"The {terms.label} tilt does not reproduce the samples, so its shares may be far "
                "out. Look at the fit's cdfs(), and try another basis or estimate_proportion."
            )
        )
    if infinite:
        found.append(_step_warning(len(terms.kept)))
    found += _warnings(data, problem.sizes.tolist(), pvalue, cutoff)
    return TiltFit(
        names=data.names,
        proportions=proportions,
        data=data,
        basis=terms.label,
        level=level,
        cutoff=cutoff,
        statistic=statistic,
        pvalue=pvalue,
        has_infinite_slope=infinite,
        warnings=tuple(found),
        state=TiltState(search, terms, values, pool),
    )


def _step_warning(n_terms: int) -> InfiniteSlopeWarning:
    remedy = "Label more observations to get them."
    if n_terms > 1:
        remedy = (
            "With several terms not every step can be tried, so the interval may be too narrow. "
            "Use one term, or label more observations."
        )
    return InfiniteSlopeWarning(
        "The labelled groups do not overlap, so the best tilt is a step. The share and its "
        f"interval are given, but no slope or standard errors. {remedy}"
    )


def _warnings(
    data: Samples, sizes: list[float], pvalue: float, cutoff: str
) -> list[BayesmixWarning]:
    found: list[BayesmixWarning] = []
    if pvalue > 0.05:
        found.append(
            UnidentifiedWarning(
                f"The tilt finds no clear difference between the groups ({format_pvalue(pvalue)}), "
                "and without one a share has no meaning. Label more observations, or try the "
                "quadratic basis if the groups differ in spread."
            )
        )
    if (fewest := min(sizes[:2])) < checks.FEW:
        remedy = 'Use cutoff="bootstrap" and' if cutoff == "chi2" else "Use"
        found.append(
            SmallSampleWarning(
                f"A group has only {fewest:.0f} labelled, and the tilt's intervals and p-value "
                f"rest on large samples. {remedy} the fit's permutation_test()."
            )
        )
    for name, sample in zip(data.names, (data.x, data.y), strict=True):
        if len(sample.values) == 1:
            found.append(
                TiesWarning(
                    f"Group {name} has no variation, which a tilt of the other group can hardly "
                    "describe. Check its values."
                )
            )
    return found
