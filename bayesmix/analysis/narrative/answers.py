"""Do the groups differ, and what share of each mixture is each?"""

import itertools

from bayesmix.analysis.narrative.percentages import percents
from bayesmix.analysis.narrative.text import Section
from bayesmix.core.arrays import quantiles
from bayesmix.core.estimate import ByGroup, Estimate, cannot_say, format_pvalue
from bayesmix.core.result import Rows, quoted_groups
from bayesmix.core.text import listing, rounded, spoken
from bayesmix.data.measures import unit_of
from bayesmix.data.samples import Samples, absent_groups, is_subsample
from bayesmix.data.share_prior import describe_prior
from bayesmix.data.turnbull import Distribution
from bayesmix.homogeneity.result import HomogeneityResult, calibrated_rows
from bayesmix.share.accuracy import Accuracy
from bayesmix.share.conflicts import named_mixture
from bayesmix.share.result import ProportionEstimate, differences_of, has_own_total
from bayesmix.share.rows import design_rows, difference_rows, quoted_shares, stated, threshold_rows
from bayesmix.share.summary import Joint

_MOST_PAIRS_LISTED = 6


def whether_they_differ(data: Samples, test: HomogeneityResult, accuracy: Accuracy) -> Section:
    names = data.names
    answer = {
        "differ": "Yes.",
        "no evidence": "There is no evidence that they do, which does not prove them the same.",
        "too few labels": "There are too few labels to tell.",
        None: "No verdict: the calibrations were skipped.",
    }[test.verdict]
    evidence = _median_rows(data)
    if is_tested := len(names) - len(absent := absent_groups(data)) > 1:
        evidence += _accuracy_rows(accuracy)
    evidence += calibrated_rows(test)
    if names[2:] and test.verdict == "differ":
        answer = f"Yes{_which_pairs(test)}."
        for (a, b), pvalue in test.pairs.items() if len(test.pairs) <= _MOST_PAIRS_LISTED else ():
            evidence.append((f"{spoken(a)} against {spoken(b)}", format_pvalue(pvalue)))
    if not is_tested:
        answer = (
            f"That is not tested, as there are no labelled rows of {listing(map(spoken, absent))}."
        )
    return Section(f"Do {listing(map(spoken, names))} differ?", answer, evidence)


def _which_pairs(test: HomogeneityResult) -> str:
    alike = [f"{spoken(a)} from {spoken(b)}" for (a, b), p in test.pairs.items() if p > test.alpha]
    if len(alike) == len(test.pairs):
        return ", though no single pair is shown to"
    return f", but the labels do not tell {listing(alike)}" if alike else ", every pair of them"


def _median_rows(data: Samples) -> Rows:
    """A subsample's labelled rows may have been picked by size, and then have no telling median."""
    groups = {name: Distribution(group) for name, group in data.groups.items() if group.size}
    if data.columns[1:] or is_subsample(data) or not groups:
        return []
    if any(2 * group.sample.n_censored >= group.size for group in groups.values()):
        return []
    unit = unit_of(data.columns[0])
    each = (
        f"{rounded(float(quantiles(own.values, own.counts, 0.5)))} {unit}".rstrip()
        + f" for {spoken(name)}"
        for name, own in groups.items()
    )
    return [("Middle value", ", ".join(each))]


def _accuracy_rows(accuracy: Accuracy) -> Rows:
    if not accuracy.confusion:
        return []
    rate = "{} of the labelled rows ({} to {})".format(*percents(accuracy))
    return [("Classed rightly", rate)] + [
        (
            f"Worth of {name}",
            f"{own.alone:.0%} alone"
            + ("" if own.without is None else f", {own.without:.0%} without it"),
        )
        for name, own in accuracy.columns.items()
    ]


def what_share(data: Samples, result: ProportionEstimate | None) -> Section:
    names = data.names
    subject = "each group" if names[2:] else spoken(names[0])
    if result is None:
        return Section(f"What share is {subject}?", "There are no unlabelled data to ask of.", [])
    mixtures, evidence, trusted = (
        list(result.shares),
        _share_rows(result),
        result.state.assumed.trust,
    )
    if is_subsample(data):
        whole = "the population that all the rows were drawn from"
        answer = in_all(result.total, is_open=result.state.total.is_open)
        return Section(f"What share of {whole} is {subject}?", answer, evidence)
    is_open = {name: found.is_open for name, found in result.state.by_mixture.items()}

    def of(mixture: str) -> str:
        return in_all(
            result.shares[mixture], result.joint_shares[mixture], trusted, is_open=is_open[mixture]
        )

    if not mixtures[1:]:
        whole = named_mixture(mixtures[0])
        return Section(f"What share of {whole} is {subject}?", of(mixtures[0]), evidence)
    if names[2:] or any(is_open.values()):
        each = (f"In {named_mixture(m)}: {of(m)}" for m in mixtures[:3])
        answer = " ".join(each) + " The others are below." * bool(mixtures[3:])
    else:
        known = {name: share for name, share in result.proportions.items() if not cannot_say(share)}
        parts = (f"{percents(share)[0]} of {named_mixture(name)}" for name, share in known.items())
        answers = [f"About {listing(parts, most=12)}."] * bool(known)
        if unknown := [named_mixture(name) for name in mixtures if name not in known]:
            answers.append(f"The data cannot say for {listing(unknown, most=12)}.")
        answer = " ".join(answers)
    return Section(f"What share of each mixture is {subject}?", answer, evidence)


def _share_rows(result: ProportionEstimate) -> Rows:
    names, mixtures, rows = result.names, list(result.shares), []
    is_bound, cut = result.state.total.is_open, result.threshold
    for mixture, found in result.state.by_mixture.items():
        where = f" in {named_mixture(mixture)}" * has_own_total(result)
        for name, share in quoted_shares(result, mixture).items():
            label = f"Share of {spoken(name)}{where}"
            if is_subsample(result.data) and not names[2:]:
                label = f"Among the {mixture} rows"
            rows.append((label, stated(share, is_bound=found.is_open)))
        if cut:
            rows.append((f"At or over the cut-off{where}", str(cut.apparent[mixture])))
        if cut and cut.uncut:
            rows.append((f"Without a cut-off{where}", stated(cut.uncut[mixture][names[0]])))
    if is_subsample(result.data):
        rows = total_rows("In all, labelled or not", result.total, is_bound=is_bound) + rows
    elif has_own_total(result):
        rows += total_rows("In all", result.total, is_bound=is_bound)
    if not result.state.assumed.trust:
        rows += difference_rows(names, differences_of(result, itertools.pairwise(mixtures)))
    if prior := result.state.assumed.prior:
        rows.append(("Prior", describe_prior(prior)))
    return rows + threshold_rows(cut, result.state.assumed) + design_rows(result.design, names)


def total_rows(label: str, total: ByGroup, *, is_bound: bool) -> Rows:
    names = quoted_groups([*total])
    return [
        (label + f", {spoken(name)}" * bool(names[1:]), stated(total[name], is_bound=is_bound))
        for name in names
    ]


def in_all(
    shares: ByGroup,
    joint: Joint | None = None,
    trusted: str | None = None,
    *,
    is_open: bool = False,
) -> str:
    """The first of two groups' shares, or every group's: only the sum for those that are alike."""
    if trusted:
        return _as_bounds(shares, trusted)
    if len(shares) == 2:
        return in_words(next(iter(shares.values())), is_open=is_open)
    shown = {spoken(n): s for n, s in shares.items() if not any(n in own for own in joint or ())}
    shown |= {" or ".join(map(spoken, names)): share for names, share in (joint or {}).items()}
    if all(map(cannot_say, shown.values())):
        return "The data cannot say."
    start, form = ("From", "{2} to {3} {0}") if is_open else ("About", "{1} {0} ({2} to {3})")
    parts = (form.format(name, *percents(share)) for name, share in shown.items())
    return f"{start} {listing(parts, most=20)}."


def in_words(share: Estimate, *, is_open: bool = False) -> str:
    if cannot_say(share):
        return "The data cannot say."
    return ("Between {1} and {2}." if is_open else "About {} ({} to {}).").format(*percents(share))


def _as_bounds(shares: ByGroup, trusted: str) -> str:
    if cannot_say(shares[trusted]):
        return "The data cannot say."
    others = " or ".join(spoken(name) for name in shares if name != trusted)
    high = shares[trusted].high or 0.0
    least, most = (percents(Estimate(estimate=value))[0] for value in (1 - high, high))
    return f"At least {least} is {others}, and at most {most} is {spoken(trusted)}."
