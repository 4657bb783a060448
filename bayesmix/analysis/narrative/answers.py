"""Do the groups differ, and what share of each mixture is each?"""

import itertools
import math
from collections.abc import Sequence

from bayesmix.analysis.narrative.text import Section
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.estimate import Estimate, cannot_say, format_pvalue
from bayesmix.core.result import Rows
from bayesmix.core.text import listing
from bayesmix.data.samples import UNLABELLED, is_subsample
from bayesmix.homogeneity.result import HomogeneityResult, pvalue_rows
from bayesmix.share.accuracy import Accuracy
from bayesmix.share.prior import describe_prior
from bayesmix.share.result import (
    ProportionEstimate,
    design_rows,
    difference_rows,
    differences_of,
    has_own_total,
    quoted_groups,
    quoted_shares,
    stated,
)
from bayesmix.share.summary import ByGroup, Joint

_MOST_PAIRS_LISTED = 6


def whether_they_differ(
    names: Sequence[str], test: HomogeneityResult, model: Fit | None, accuracy: Accuracy
) -> Section:
    family = test.fit.family.name if test.fit else ""
    answer = {
        "differ": "Yes.",
        "depends on family": f"Only if each group is truly {family}; the labels do not show it.",
        "no evidence": "There is no evidence that they do, which does not prove them the same.",
        "too few labels": "There are too few labels to tell.",
        None: "No verdict: the calibrations were skipped.",
    }[test.verdict]
    evidence = pvalue_rows(test)
    if model:
        medians = model.medians.items()
        evidence.append(("Fitted medians", ", ".join(f"{n} {_rounded(m)}" for n, m in medians)))
    if names[2:] and test.verdict == "differ":
        answer = f"Yes{_which_pairs(test)}."
        if len(test.pairs) <= _MOST_PAIRS_LISTED:
            evidence += [(f"{a} against {b}", format_pvalue(p)) for (a, b), p in test.pairs.items()]
    return Section(f"Do {listing(names)} differ?", answer, evidence + _accuracy_rows(accuracy))


def _which_pairs(test: HomogeneityResult) -> str:
    alike = [f"{a} from {b}" for (a, b), pvalue in test.pairs.items() if pvalue > test.alpha]
    if len(alike) == len(test.pairs):
        return ", though no single pair is shown to"
    return f", but the labels do not tell {listing(alike)}" if alike else ", every pair of them"


def _accuracy_rows(accuracy: Accuracy) -> Rows:
    if not accuracy.confusion:
        return []
    right, low, high = _percents(accuracy)
    rate = f"{right} of rows classed rightly ({low} to {high})"
    return [("Held-out accuracy", rate)] + [
        (
            f"Worth of {name}",
            f"{alone:.0%} alone" + ("" if rest is None else f", {rest:.0%} without it"),
        )
        for name, (alone, rest) in accuracy.columns.items()
    ]


def what_share(
    names: Sequence[str], result: ProportionEstimate | None, model: Fit | None
) -> Section:
    subject = "each group" if names[2:] else names[0]
    if result is None:
        return Section(f"What share is {subject}?", "There are no unlabelled data to ask of.", [])
    mixtures, evidence = list(result.shares), _share_rows(result, model)
    if is_subsample(result.data):
        whole = "the population that all the rows were drawn from"
        return Section(f"What share of {whole} is {subject}?", in_all(result.total), evidence)
    if not mixtures[1:]:
        whole = "the unlabelled sample" if mixtures[0] == UNLABELLED else mixtures[0]
        answer = in_all(result.shares[mixtures[0]], result.joint_shares[mixtures[0]])
        return Section(f"What share of {whole} is {subject}?", answer, evidence)
    if names[2:]:
        each = (f"{m}: {in_all(result.shares[m], result.joint_shares[m])}" for m in mixtures[:3])
        answer = " ".join(each) + " The others are below." * bool(mixtures[3:])
    else:
        known = {name: share for name, share in result.proportions.items() if not cannot_say(share)}
        parts = (f"{_percents(share)[0]} of {name}" for name, share in known.items())
        answers = [f"About {listing(parts, most=12)}."] * bool(known)
        if unknown := [name for name in mixtures if name not in known]:
            answers.append(f"The data cannot say for {listing(unknown, most=12)}.")
        answer = " ".join(answers)
    return Section(f"What share of each mixture is {subject}?", answer, evidence)


def _share_rows(result: ProportionEstimate, model: Fit | None) -> Rows:
    names, mixtures, rows = result.names, list(result.shares), []
    for mixture in mixtures:
        prefix = f"{mixture}, " if has_own_total(result) else ""
        if names[2:]:
            rows += [(prefix + n, stated(s)) for n, s in quoted_shares(result, mixture).items()]
        elif is_subsample(result.data):
            rows.append((f"Among the {mixture} rows", stated(result.proportions[mixture])))
        else:
            rows.append(
                (_capital(prefix, "distribution-free"), stated(result.proportions[mixture]))
            )
        if model:
            label = _capital(prefix, f"if the {model.family.name} model holds")
            rows.append((label, str(model.proportions[mixture])))
    if is_subsample(result.data):
        rows = total_rows("In all, labelled or not", result.total) + rows
    elif has_own_total(result):
        rows += total_rows("In all", result.total)
    rows += difference_rows(names, differences_of(result, itertools.pairwise(mixtures)))
    if prior := result.state.prior:
        rows.append(("Prior", describe_prior(prior)))
    return rows + design_rows(result.design, names)


def total_rows(label: str, total: ByGroup) -> Rows:
    names = quoted_groups([*total])
    return [(label + f", {name}" * bool(names[1:]), stated(total[name])) for name in names]


def in_all(shares: ByGroup, joint: Joint | None = None) -> str:
    """The first of two groups' shares, or every group's: only the sum for those that are alike."""
    if len(shares) == 2:
        return in_words(next(iter(shares.values())))
    shown = {n: s for n, s in shares.items() if not any(n in members for members in joint or ())}
    shown |= {" or ".join(names): share for names, share in (joint or {}).items()}
    if all(map(cannot_say, shown.values())):
        return "The data cannot say."
    parts = ("{1} {0} ({2} to {3})".format(name, *_percents(s)) for name, s in shown.items())
    return f"About {listing(parts, most=20)}."


def in_words(share: Estimate) -> str:
    if cannot_say(share):
        return "The data cannot say."
    return "About {} ({} to {}).".format(*_percents(share))


def _percents(share: Estimate) -> list[str]:
    """The estimate and its ends, in whole percentages unless that would hide what matters."""
    low, high = share.low or 0.0, share.high or 0.0
    # Enough decimals to tell the ends apart.
    least = -math.floor(math.log10(100 * (high - low))) if high > low else 0

    def percent(value: float) -> str:
        decimals = 0
        if 0 < value < 0.0995:
            decimals = 1 - math.floor(math.log10(100 * value))
        elif 0.99 < value < 1:
            decimals = -math.floor(math.log10(100 * (1 - value)) + 1e-9)
        text = f"{100 * value:.{max(decimals, least, 0)}f}"
        is_padded = value in (0, 1) or (value < 0.1 and decimals >= least)
        return (text.rstrip("0").removesuffix(".") if is_padded and "." in text else text) + "%"

    return [percent(value) for value in (share.estimate, low, high)]


def _rounded(value: Estimate) -> str:
    """The estimate, to the digits that its interval supports."""
    width = (value.high or 0.0) - (value.low or 0.0)
    if not 0 < width < math.inf or value.estimate == 0:
        return f"{value.estimate:g}"
    digits = 2 + math.floor(math.log10(abs(value.estimate))) - math.floor(math.log10(width))
    rounded = float(f"{value.estimate:.{max(digits, 1)}g}")
    return f"{rounded:.12g}"


def _capital(prefix: str, label: str) -> str:
    return prefix + label if prefix else label[0].upper() + label[1:]
