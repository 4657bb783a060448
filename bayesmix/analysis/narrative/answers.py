"""Do the groups differ?"""

from bayesmix.core.arrays import quantiles
from bayesmix.core.estimate import format_pvalue
from bayesmix.core.result import Rows
from bayesmix.core.sections import Section
from bayesmix.core.text import listing, rounded, spoken
from bayesmix.data.measures import unit_of
from bayesmix.data.samples import Samples, absent_groups, is_subsample
from bayesmix.data.turnbull import Distribution
from bayesmix.homogeneity.result import HomogeneityResult, calibrated_rows
from bayesmix.share.score.accuracy import Accuracy
from bayesmix.share.wording.answers import accuracy_rows, subject_of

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
        evidence += accuracy_rows(accuracy)
    evidence += calibrated_rows(test)
    if len(names) > 2 and test.verdict == "differ":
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
    if len(data.columns) > 1 or is_subsample(data) or not groups:
        return []
    if any(2 * group.sample.n_censored >= group.size for group in groups.values()):
        return []
    unit = unit_of(data.columns[0])
    each = (
        f"{rounded(float(quantiles(group.values, group.counts, 0.5)))} {unit}".rstrip()
        + f" for {spoken(name)}"
        for name, group in groups.items()
    )
    return [("Middle value", ", ".join(each))]


def no_share(data: Samples) -> Section:
    question = f"What share is {subject_of(data.names)}?"
    return Section(question, "There are no unlabelled data to ask of.", [])
