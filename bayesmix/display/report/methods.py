"""A report's methods paragraph, and the Python call that repeats an analysis."""

from bayesmix.analysis.outcomes import Outcomes
from bayesmix.analysis.result import Analysis, shown_trend
from bayesmix.bayes.model_fit import ModelFit, model_of
from bayesmix.core.text import listing
from bayesmix.data.samples import Samples, count_incomplete, has_batches, is_subsample
from bayesmix.data.share_prior import describe_prior
from bayesmix.display.comparison_text import TESTS
from bayesmix.homogeneity.result import how_calibrated
from bayesmix.model.families.densities import STUDENT_T
from bayesmix.model.families.family import FAMILIES, Family
from bayesmix.share.assumptions import Assumptions
from bayesmix.share.contrasts.precision import StudyDesign
from bayesmix.share.wording.conflicts import reasons

OF_COMPARISON = (
    "The comparison adds maximum likelihood, and empirical likelihood (EL) with "
    "a linear and a quadratic exponential tilt (Qin 1999, Annals of Statistics 27, 1368–1384). "
    f"Those three have likelihood-ratio intervals. {TESTS}"
)
_OF_TREND = (
    "The slope is that of the least-squares line through the periods' shares. The smoothed curve "
    "is the posterior of a cubic spline or a random walk, averaged over its roughness."
)


def of_analysis(analysis: Analysis) -> str:
    fit, data, sentences = model_of(analysis), analysis.data, []
    assumed = analysis.state.assumed
    prior = assumed.prior and f"a {describe_prior(assumed.prior)} prior"
    if fit:
        chains, draws = fit.state.theta.shape[:2]
        problem = fit.state.problem
        on_shares = f" and {prior or 'a uniform prior'} on each mixture's shares"
        if not fit.state.has_free_shares:
            on_shares = ", with the shares held fixed"
        parameters = [
            "location",
            *["covariance" if len(data.columns) > 1 else "scale"]
            * (not problem.layout.has_equal_scales),
        ]
        words = problem.priors.describe()
        under = (
            f"priors that were {words}" if problem.priors.is_informative else f"the {words} prior"
        )
        sentences += [
            f"Each group was modelled as {problem.description}, with its own "
            f"{listing(parameters)}, under {under}{on_shares if data.mixtures else ''}.",
            f"The posterior was drawn by the {fit.sampler['name']} sampler, in {chains} chains of "
            f"{draws:,}.",
        ]
        if data.resolution and len(data.columns) < 2:
            sentences.append(f"The model took values as rounded to {data.resolution:g}.")
    if tested := analysis.test.state.model:
        extended = "" if tested.state.problem.is_pair else ", extended to this model"
        holds = " It holds any share at its maximum-likelihood estimate."
        sentences.append(
            "The sizes of the differences are from the labelled rows alone. The posterior p-value "
            "is that of “A Posterior p-Value for Homogeneity Testing of the Three-Sample Problem” "
            f"(Mathematics 11(18), 3849, 2023){extended}."
            + holds
            * (tested.settings.proportion == "plug-in")
        )
    if analysis.test.state.calibration:
        sentences.append(
            f"Its statistic was calibrated on up to {analysis.n_resamples:,} simulated data sets "
            "with no difference."
        )
    if analysis.test.permutation_pvalue is not None:
        shuffles = analysis.test.state.judgement.calibrated.shuffles
        sentences.append(
            f"The verdict, at level {analysis.test.alpha:g}, assumes no shape. It rests on the "
            "posterior test of the groups' means and SDs of normal scores, under the fiducial "
            f"prior, calibrated {how_calibrated(analysis.test)}"
            + (f" up to {analysis.n_resamples:,} times." if shuffles else ".")
        )
    if analysis.test.effects and not tested:
        sentences.append(
            "The sizes of the differences are from the labelled rows alone, with an allowance for "
            "rare values that they may lack."
        )
    if analysis.share and assumed.trust:
        sets = "the least such ratio over a few sets, with an allowance for that choice"
        if assumed.threshold is not None:
            sets = f"that ratio on its side of {assumed.threshold:.12g}"
        sentences.append(
            f"Only the labelled rows of {assumed.trust} were taken as typical. That group's share "
            "is at most the mixture's proportion in any set of values, over the group's own. The "
            f"bound is {sets}, and is one-sided at {100 * analysis.level:g}%."
        )
    elif is_subsample(data):
        sentences += [
            "The labelled rows were taken as a subsample that was picked by chance or by the "
            "measured values alone. They were counted, and each other row was shared among the "
            "groups by a logistic spline fitted to them, as in an age–length key.",
            "The shares have Beta posteriors, with the variance of the rows' influence"
            + (f" and {prior}." if prior else "."),
        ]
    elif analysis.proportions:
        sentences += [
            "The labelled rows were taken as separate random samples of each group.",
            f"Each row was given a score by {how_scored(assumed)}. The "
            "distribution-free shares are those that turn the groups' mean scores into the "
            "mixture's, whatever the groups' shapes.",
            "Each mean has the posterior of a Bayesian bootstrap. "
            + (
                f"The shares have {prior}."
                if prior
                else "The shares' draws were projected onto the simplex."
            ),
        ]
    sentences += of_covariates(assumed, data) if analysis.share else []
    sentences += of_survey(analysis.design) if analysis.design.total else []
    if analysis.share and has_batches(data):
        sentences.append(_of_batches(assumed, is_subsample(data)))
    if analysis.share and assumed.drift:
        sentences.append(
            f"Each interval takes in those for any shift of each group by up to {assumed.drift:g} "
            "of its own SD, in each mixture apart."
        )
    if analysis.share and not assumed.trust:
        sentences += [
            f"Intervals were widened, as {why}." for _, why in reasons(analysis.share.state)
        ]
        sentences.append(f"Intervals are central, at {100 * analysis.level:g}%.")
    if shown_trend(analysis):
        sentences.append(_OF_TREND)
    if analysis.accuracy.confusion and assumed.threshold is None:
        sentences.append(
            "Accuracy is the mean over the groups, with each row or cluster left out in turn."
        )
    if count_incomplete(data.samples):
        sentences.append("A row with missing cells was scored on the columns that it has.")
    if any(sample.n_censored for sample in data.samples.values()):
        sentences.append(
            "Where no shape was assumed, censored values were shared out by Turnbull's estimate, "
            "or tied where a sample had too few measured values beyond their limit."
        )
    return " ".join(sentences)


def of_survey(design: StudyDesign) -> list[str]:
    if not (design.weighted or design.n_clusters or design.n_strata or design.replicate_method):
        return []
    how = "by Taylor linearisation, with clusters taken as drawn with replacement within strata"
    if design.replicate_method:
        how = f"from its {design.replicate_method} replicate weights"
    return [f"The survey's variance is {how}, with Korn and Graubard's allowance for few of them."]


def of_covariates(assumed: Assumptions, data: Samples) -> list[str]:
    sentences = []
    if assumed.adjust and is_subsample(data):
        sentences.append(f"The spline also had {listing(assumed.adjust)}.")
    elif assumed.adjust:
        sentences.append(
            f"Each group's mean score was regressed on {listing(assumed.adjust)} among its "
            "labelled rows, and carried to the covariates of the unlabelled ones."
        )
    if assumed.group_mix:
        sentences.append(
            f"Labelled rows were weighted to a stated mix of {listing(assumed.group_mix)}."
        )
    if assumed.census:
        sentences.append(f"The rows were {assumed.census}, and the variance is of their residuals.")
    return sentences


def keywords_of(assumed: Assumptions) -> dict[str, str]:
    """As they would be typed, given the ``census``."""
    return {
        name: name if name == "census" else repr(value) for name, value in assumed.keywords.items()
    }


def _of_batches(assumed: Assumptions, has_key: bool) -> str:
    if assumed.trust:
        return (
            "A batch with ten or more labelled rows of that group used those. For any other, the "
            "sets were enlarged by the t predictive of the shift between the labelled batches."
        )
    if has_key:
        return (
            "The key has a level and a slope for each batch. In a batch with no labels, the "
            "groups' mean scores have the t predictive of their spread between the others."
        )
    return (
        "The groups' mean scores in a mixture's batch have the t predictive of their spread "
        "between the labelled batches, updated by any labelled rows of that batch."
    )


def how_scored(assumed: Assumptions) -> str:
    if assumed.classifier:
        return f"{assumed.classifier}, cross-fitted in five folds and calibrated"
    if assumed.threshold is None:
        return "logistic regression on the labelled rows"
    counts = ", with published counts in place of labelled rows" if assumed.validation else ""
    return f"its side of {assumed.threshold:.12g}, as in Rogan and Gladen's correction{counts}"


def of_parts(parts: Outcomes) -> str:
    by = listing(parts.by)
    text = f"Each {by} was analysed on its own, with no correction for the number of tests."
    if parts.share_controls:
        text = "Labelled rows served several parts, and their error was counted once."
    if parts.share:
        text += " The total and the differences come from the parts' joint draws."
    return (
        f"{text} {_OF_TREND}" if parts.shows_trend and parts.share and parts.share.trends else text
    )


def libraries_of(fit: ModelFit | None) -> list[str]:
    """Those behind the draws that other fits do not use."""
    if fit is None or fit.sampler["name"] != "pymc":
        return []
    return ["PyMC", *["nutpie"] * (fit.sampler["nuts_sampler"] == "nutpie")]


def python_call(analysis: Analysis) -> str:
    """The call that repeats an analysis, given ``bm``, ``data`` and any custom ``family``."""
    state = analysis.state.settings
    sampler = state.sampler
    arguments = {
        **{name: name if name == "rule" else repr(value) for name, value in state.reading.items()},
        "family": _family(state.family),
        "sampler": repr(sampler) if isinstance(sampler, str) else f"bm.samplers.{sampler!r}",
        "transform": repr(state.transform),
        "level": analysis.level,
        **keywords_of(analysis.state.assumed),
        **{name: repr(value) for name, value in state.options.keywords.items()},
        **({"trend": True} if state.shows_trend else {}),
        "alpha": state.alpha,
        "n_resamples": analysis.n_resamples,
        "draws": state.draws,
        "rng": analysis.seed,
    }
    return f"bm.analyze(data, {', '.join(f'{name}={text}' for name, text in arguments.items())})"


def _family(family: str | Family | None) -> str:
    if not isinstance(family, Family):
        return repr(family)
    for name, known in FAMILIES.items():
        if family is known:
            return repr(name)
    if family.standard.density.code == STUDENT_T:
        return f"bm.families.student_t({family.standard.density.df!r})"
    return "family"
