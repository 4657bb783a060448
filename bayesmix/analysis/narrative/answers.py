"""Do the groups differ, and what share of each mixture is the first?"""

import itertools
import math
from collections.abc import Mapping, Sequence

from bayesmix.analysis.narrative.text import Section
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.estimate import Estimate
from bayesmix.core.result import Rows
from bayesmix.core.text import listing
from bayesmix.data.three_samples import UNLABELLED
from bayesmix.homogeneity.result import HomogeneityResult, pvalue_rows


def whether_they_differ(
    names: Sequence[str], test: HomogeneityResult, model: Fit | None
) -> Section:
    first, second = names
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
    return Section(f"Do {first} and {second} differ?", answer, evidence)


def what_share(
    first: str,
    shares: Mapping[str, Estimate],
    differences: Mapping[tuple[str, str], Estimate],
    model: Fit | None,
) -> Section:
    if not shares:
        return Section(f"What share is {first}?", "There are no unlabelled data to ask of.", [])
    evidence: Rows = []
    for name, share in shares.items():
        prefix = f"{name}, " if len(shares) > 1 else ""
        evidence.append((_capital(prefix, "distribution-free"), str(share)))
        if model:
            label = _capital(prefix, f"if the {model.family.name} model holds")
            evidence.append((label, str(model.proportions[name])))
    if len(shares) == 1:
        ((name, share),) = shares.items()
        whole = "the unlabelled sample" if name == UNLABELLED else name
        return Section(f"What share of {whole} is {first}?", in_words(share), evidence)
    names = list(shares)
    for earlier, later in itertools.pairwise(names):
        evidence.append((f"{earlier} minus {later}", str(differences[earlier, later])))
    answer = listing((f"{_percents(s)[0]} of {n}" for n, s in shares.items()), most=12)
    return Section(f"What share of each mixture is {first}?", f"About {answer}.", evidence)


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
