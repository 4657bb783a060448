"""The distribution-free share on the awkward inputs."""

import pytest

import bayesmix as bm


@pytest.fixture
def answer(case):
    def find(name):
        result = bm.estimate_proportion(case(name))
        share = result.proportion
        return (share.low, share.estimate, share.high), {w.kind for w in result.warnings}

    return find


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("label_order", "base"),
        ("rescaled_small", "base"),
        ("rescaled_large", "base"),
        ("shifted", "base"),
        ("missing_values", "base"),
        ("counts", "rounded"),
    ],
)
def test_equal_files_give_equal_shares(answer, name, twin):
    assert answer(name)[0] == pytest.approx(answer(twin)[0], abs=1e-6)


def test_swapped_labels(answer):
    mirrored = [1 - end for end in reversed(answer("base")[0])]
    assert answer("swapped_labels")[0] == pytest.approx(mirrored, abs=1e-6)


# Maximum-likelihood shares, or the share that the file was drawn with.
@pytest.mark.parametrize(
    ("name", "reference", "warnings"),
    [
        ("base", 0.2672, set()),
        ("outlier", 0.2672, set()),
        ("rounded", 0.2467, set()),
        ("fixed_share", 0.3548, set()),
        ("missing_values", 0.2672, {"omitted_rows"}),
        ("two_maxima", 0.3107, {"small_sample", "unidentified"}),
        ("flat_likelihood", 0.525, {"unidentified"}),
    ],
)
def test_holds_the_reference_share(answer, name, reference, warnings):
    (low, _, high), kinds = answer(name)
    assert low < reference < high
    assert kinds == warnings


@pytest.mark.parametrize(
    ("name", "expected", "tolerance"),
    [
        ("separated", (0.1852, 0.3, 0.4348), 0.02),
        ("training_small", (0.1237, 0.2941, 0.4171), 0.02),
        ("training_large", (0.2221, 0.2941, 0.3720), 0.001),
    ],
)
def test_is_close_to_the_binomial_likelihood(answer, name, expected, tolerance):
    found, kinds = answer(name)
    assert found == pytest.approx(expected, abs=tolerance)
    assert found[1] == pytest.approx(expected[1], abs=5e-4)
    assert not kinds


def test_none_in_fifty_lies_between_the_likelihood_and_exact_binomial_limits(answer):
    (low, estimate, high), kinds = answer("boundary")
    assert low == estimate == 0
    assert 0.0377 < high < 1 - 0.025 ** (1 / 50)
    assert not kinds


@pytest.mark.parametrize(
    ("name", "kind"), [("all_constant", "unidentified"), ("tiny", "small_sample")]
)
def test_says_when_nothing_can_be_said(answer, name, kind):
    (low, _, high), kinds = answer(name)
    assert (low, high) == (0, 1)
    assert kind in kinds


def test_a_constant_group_gets_a_warning(answer):
    assert "ties" in answer("constant_group")[1]


def test_values_under_a_limit_are_used(answer):
    (low, estimate, high), kinds = answer("below_detection")
    assert 0 < low < estimate < high < 1
    assert "censored" in kinds


@pytest.mark.parametrize("name", ["zeros", "strong_signal"])
def test_answers_without_complaint(answer, name):
    (low, estimate, high), kinds = answer(name)
    assert 0 < low < estimate < high < 1
    assert not kinds


@pytest.mark.parametrize(
    "name", ["empty_unlabelled", "empty_group", "bad_counts", "infinite_value", "unknown_label"]
)
def test_refusals(answer, name):
    with pytest.raises(bm.InputError):
        answer(name)
