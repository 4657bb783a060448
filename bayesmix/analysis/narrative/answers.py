"""Do the groups differ, and what share of each mixture is each?"""

import itertools
import math
from collections.abc import Sequence

from bayesmix.analysis.narrative.text import Section
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.estimate import Estimate, format_pvalue
from bayesmix.core.result import Rows
from bayesmix.core.text import listing
from bayesmix.data.samples import UNLABELLED
from bayesmix.homogeneity.result import HomogeneityResult, pvalue_rows
from bayesmix.share.accuracy import Accuracy
from bayesmix.share.prior import describe_prior
from bayesmix.share.result import ProportionEstimate, difference_rows, quoted_shares

_MOST_PAIRS_LISTED = 6


def whether_they_differ(
    names: Sequence[str], test: HomogeneityResult, model: Fit | None, accuracy: Accuracy
) -> Section:
    family = model.family.name if model else ""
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
    mixtures, evidence = list(result.shares), []
    for mixture in mixtures:
        prefix = f"{mixture}, " if mixtures[1:] else ""
        if names[2:]:
            evidence += [(prefix + n, str(s)) for n, s in quoted_shares(result, mixture).items()]
        else:
            evidence.append(
                (_capital(prefix, "distribution-free"), str(result.proportions[mixture]))
            )
        if model:
            label = _capital(prefix, f"if the {model.family.name} model holds")
            evidence.append((label, str(model.proportions[mixture])))
    evidence += difference_rows(result, itertools.pairwise(mixtures))
    if prior := result.state.prior:
        evidence.append(("Prior", describe_prior(prior)))
    if not mixtures[1:]:
        whole = "the unlabelled sample" if mixtures[0] == UNLABELLED else mixtures[0]
        answer = _composition(result, mixtures[0]) if names[2:] else in_words(result.proportion)
        return Section(f"What share of {whole} is {subject}?", answer, evidence)
    if names[2:]:
        answer = " ".join(f"{name}: {_composition(result, name)}" for name in mixtures[:3])
        answer += " The others are below." * bool(mixtures[3:])
    else:
        parts = (f"{_percents(share)[0]} of {name}" for name, share in result.proportions.items())
        answer = f"About {listing(parts, most=12)}."
    return Section(f"What share of each mixture is {subject}?", answer, evidence)


def _composition(result: ProportionEstimate, mixture: str) -> str:
    """Every group's share, but only the sum for those that cannot be told apart."""
    joint = result.joint_shares[mixture]
    shares = {n: s for n, s in result.shares[mixture].items() if not any(n in j for j in joint)}
    shares |= {" or ".join(names): share for names, share in joint.items()}
    if all((share.low, share.high) == (0, 1) for share in shares.values()):
        return "The data cannot say."
    parts = ("{1} {0} ({2} to {3})".format(name, *_percents(s)) for name, s in shares.items())
    return f"About {listing(parts, most=20)}."


def in_words(share: Estimate) -> str:
    low, high = share.low or 0.0, share.high or 0.0
    if (low, high) == (0, 1):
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
