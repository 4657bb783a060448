import pytest

import bayesmix as bm
from bayesmix.analysis.agreement import judge_agreement
from bayesmix.analysis.compared_methods import MethodRow

DATA = bm.ThreeSamples([1, 2], [3, 4], [2, 3], names=("M", "F"))


def row(method, ends, pvalue=None):
    share = bm.Estimate(estimate=ends[0], low=ends[1], high=ends[2])
    shares = {"unlabelled": {"M": share}}
    return MethodRow(method=method, assumes="", test="", shares=shares, pvalue=pvalue)


@pytest.mark.parametrize(
    ("first", "second", "verdict", "kinds", "words"),
    [
        ((0.3, 0.2, 0.4), (0.34, 0.2, 0.5), "agree", [], "differ by up to 0.04"),
        ((0.9, 0.85, 0.95), (0.45, 0, 1), "too wide to judge", ["unidentified"], "by 0.45"),
        (
            (0.3, 0.1, 0.5),
            (0.45, 0.25, 0.65),
            "too wide to judge",
            ["unidentified"],
            "b gives 0.45",
        ),
        ((0.5, 0.4, 0.6), (0.51, 0, 1), "too wide to judge", [], "over 0.5 for b."),
        ((0.3, 0.2, 0.4), (0.5, 0.35, 0.6), "disagree", ["disagreement"], "a gives 0.30"),
        ((0.3, 0.299, 0.301), (0.303, 0.302, 0.304), "disagree", ["disagreement"], "gives 0.303"),
    ],
)
def test_shares_agree_only_if_they_are_close_and_precise(first, second, verdict, kinds, words):
    found = judge_agreement([row("a", first), row("b", second)], DATA)
    assert (found.verdict, [warning.kind for warning in found.warnings]) == (verdict, kinds)
    assert found.largest_difference == pytest.approx(abs(first[0] - second[0]))
    assert words in found.text
    assert ("that answered agree" in found.text) == (verdict == "agree")


def test_a_disagreement_on_the_last_of_three_groups_is_found_and_named():
    data = bm.Samples({"a": [1, 2], "b": [3, 4], "c": [5, 6]}, [2, 3])

    def of(method, shares):
        each = [bm.Estimate(estimate=x, low=x - 0.06, high=x + 0.06) for x in shares]
        by_mixture = {"unlabelled": dict(zip(data.names, each, strict=True))}
        return MethodRow(method=method, assumes="", test="", shares=by_mixture)

    found = judge_agreement([of("one", (0.3, 0.3, 0.4)), of("two", (0.35, 0.35, 0.3))], data)
    assert (
        "disagree on the share of c in unlabelled: one gives 0.40 and two gives 0.30" in found.text
    )


def test_a_method_that_failed_is_not_compared():
    failed = MethodRow(method="b", assumes="", test="", failure="no")
    assert judge_agreement([row("a", (0.3, 0.2, 0.4)), failed], DATA).verdict == "one method"


def test_tests_that_disagree_do_not_hide_what_the_shares_do():
    found = judge_agreement([row("a", (0.9, 0.8, 1), 0.01), row("b", (0.45, 0, 1), 0.3)], DATA)
    assert "differ by 0.45" in found.text
    assert "found by a, but not by b" in found.text
    assert [warning.kind for warning in found.warnings] == ["unidentified", "disagreement"]
