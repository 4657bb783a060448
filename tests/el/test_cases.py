"""The awkward inputs that apply to the tilt. The reader refuses the malformed ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesmix as bm
from tests.el import literal
from tests.el.simulated import ends, kinds


@pytest.fixture(scope="module")
def fit(case):
    return lambda name, **options: bm.el.tilt(case(name), **options)


def rows(data):
    return [sample.values.repeat(sample.counts) for sample in data.samples.values()]


def summary(result):
    return [*ends(result.proportion), result.pvalue, *result.membership(result.data.z.values)]


@pytest.mark.parametrize(
    "name", ["base", "two_maxima", "flat_likelihood", "rounded", "fixed_share"]
)
def test_the_highest_maximum_is_found(fit, name):
    result = fit(name, basis="linear")
    assert result.log_likelihood == pytest.approx(literal.qin(*rows(result.data)), abs=1e-5)
    assert "convergence" not in kinds(result)


def test_base(fit):
    result = fit("base")
    assert result.proportion.contains(0.3)
    assert result.membership(rows(result.data)[2]).mean() == pytest.approx(
        result.proportion.estimate
    )
    assert "Share of A" in str(result)
    assert not result.warnings


@pytest.mark.parametrize("basis", ["linear", "quadratic", None])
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
def test_the_same_data_give_the_same_answer(fit, name, twin, basis):
    assert_allclose(summary(fit(name, basis=basis)), summary(fit(twin, basis=basis)), atol=1e-6)


def test_swapped_labels(fit):
    estimate, low, high, pvalue, *membership = summary(fit("base"))
    expected = [1 - estimate, 1 - high, 1 - low, pvalue, *(1 - np.array(membership))]
    assert_allclose(summary(fit("swapped_labels")), expected, atol=1e-6)


@pytest.mark.parametrize("basis", ["linear", "quadratic", None])
def test_two_maxima(fit, basis):
    result = fit("two_maxima", basis=basis)
    assert result.proportion.contains(0.3107)  # the normal fit's higher peak
    assert "small_sample" in kinds(result)


@pytest.mark.parametrize("basis", ["linear", "quadratic", None])
def test_an_outlier_barely_moves_the_share(fit, basis):
    shares = [fit(name, basis=basis).proportion for name in ("outlier", "base")]
    assert_allclose(*map(ends, shares), atol=0.03)


def test_a_flat_likelihood_is_called_poorly_determined(fit):
    assert "poorly determined" in str(fit("flat_likelihood"))


def test_separated(fit):
    result = fit("separated", basis="linear")
    assert np.round(ends(result.proportion), 4).tolist() == [0.3, 0.1798, 0.4348]
    assert set(result.membership(result.data.z.values).round(12)) == {0, 1}
    assert (kinds(result), result.slope, result.intercept) == ({"infinite_slope"}, None, None)


def test_boundary(fit):
    result = fit("boundary", basis="linear")
    assert np.round(ends(result.proportion), 4).tolist() == [0, 0, 0.0377]
    assert "boundary" in kinds(result)


@pytest.mark.parametrize(
    ("name", "interval"),
    [("training_small", [0.1237, 0.4171]), ("training_large", [0.2221, 0.372])],
)
def test_a_binary_test_gives_the_three_binomial_answer(fit, name, interval):
    assert np.round(ends(fit(name).proportion), 4).tolist() == [0.2941, *interval]


def test_a_strong_signal_gives_the_smallest_attainable_pvalue(fit):
    test = fit("strong_signal").permutation_test(n_resamples=99, rng=1)
    assert test.pvalue == 0.01
    assert "smallest attainable" in str(test)


def test_a_known_share_is_tested_as_it_stands(case):
    x, y, z = rows(case("fixed_share"))
    shares = np.repeat([1, 0, 0.5], [len(x), len(y), len(z)])
    expected = len(shares) * np.corrcoef(np.r_[x, y, z], shares)[0, 1] ** 2
    assert bm.el.score_test(case("fixed_share"), 0.5).statistic == pytest.approx(expected)


def test_zeros_have_their_own_model(case):
    data = case("zeros")
    result = bm.el.compound(data.z, data.y, transform="log", n_resamples=0)
    assert [result.to_dict()[name]["zeros"] for name in ("training", "mixture")] == [24, 30]


@pytest.mark.parametrize(
    ("name", "kind"),
    [("constant_group", "ties"), ("tiny", "small_sample"), ("missing_values", "omitted_rows")],
)
def test_doubtful_data_get_a_warning(fit, name, kind):
    result = fit(name)
    assert kind in kinds(result)
    assert np.isfinite(summary(result)).all()


@pytest.mark.parametrize(
    ("name", "basis", "message"),
    [
        ("all_constant", "linear", "no variation"),
        ("zeros", "log", "54 zeros. Use the linear"),
        ("below_detection", "linear", r"57 censored values \(23 B, 34 unlabelled\). Use `analyze`"),
        ("empty_unlabelled", "linear", "needs unlabelled data"),
    ],
)
def test_unusable_data_are_refused(fit, name, basis, message):
    with pytest.raises(bm.InputError, match=message):
        fit(name, basis=basis)
