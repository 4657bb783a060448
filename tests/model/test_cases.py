"""The normal fit on the awkward inputs. Expected figures are those that come with the files."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesmix as bm
from tests.reference import ends, kinds


@pytest.mark.parametrize(
    ("name", "share", "log_likelihood"),
    [
        ("base", [0.2672, 0.0581, 0.4457], -676.872),
        ("two_maxima", [0.3107], -134.805),
        ("rounded", [0.2467], -677.981),
        ("swapped_labels", [0.7328, 0.5543, 0.9419], -676.872),
        ("separated", [0.3, 0.1852, 0.4348], None),
        ("boundary", [0, 0, 0.0377], None),
        ("fixed_share", [0.3548, 0.2016, 0.5176], -249.457),
    ],
)
def test_stated_figures(case, name, share, log_likelihood):
    best = bm.maximum_likelihood(case(name))
    assert_allclose(ends(best.proportion)[: len(share)], share, atol=6e-5)
    assert log_likelihood is None or best.log_likelihood == pytest.approx(log_likelihood, abs=6e-4)
    assert ("boundary" in kinds(best)) == (name == "boundary")


@pytest.mark.parametrize(
    ("name", "twin", "factor", "shift"),
    [
        ("label_order", "base", 1, 0),
        ("missing_values", "base", 1, 0),
        ("counts", "rounded", 1, 0),
        ("rescaled_small", "base", 1e-9, 0),
        ("rescaled_large", "base", 1e9, 0),
        ("shifted", "base", 1, 1e8),
    ],
)
@pytest.mark.parametrize(
    "method", [bm.maximum_likelihood, lambda data: bm.fit(data, family="normal", rng=1)]
)
def test_twins_give_the_same_share_and_membership(case, method, name, twin, factor, shift):
    one, other, values = method(case(name)), method(case(twin)), np.array([45.0, 55, 65])
    assert_allclose(ends(one.proportion), ends(other.proportion), atol=1e-6)
    assert_allclose(one.membership(values * factor + shift), other.membership(values), atol=1e-6)


def test_a_flat_likelihood_is_maximised_and_flagged(case):
    best = bm.maximum_likelihood(case("flat_likelihood"))
    assert_allclose(ends(best.proportion), [0.525, 0.025, 1], atol=6e-4)
    assert best.log_likelihood == pytest.approx(-425.358, abs=6e-4)
    assert "unidentified" in kinds(best)


@pytest.mark.parametrize("method", [bm.maximum_likelihood, partial(bm.fit, family="normal")])
def test_an_outlier_is_named(case, method):
    messages = [w.message for w in method(case("outlier")).warnings if w.kind == "extreme_values"]
    assert "5000" in messages[0]


@pytest.mark.parametrize("seed", range(4))
def test_the_posterior_finds_the_higher_mode_from_every_seed(case, seed):
    assert bm.fit(
        case("two_maxima"), family="normal", rng=seed
    ).proportion.estimate == pytest.approx(0.32, abs=0.02)


@pytest.mark.parametrize("name", ["two_maxima", "flat_likelihood", "boundary"])
def test_swapping_the_groups_mirrors_the_share(case, name):
    data = case(name)
    best, swapped = map(bm.maximum_likelihood, (data, bm.ThreeSamples(data.y, data.x, data.z)))
    estimate, low, high = ends(best.proportion)
    assert_allclose(ends(swapped.proportion), [1 - estimate, 1 - high, 1 - low], atol=1e-5)
    assert swapped.log_likelihood == pytest.approx(best.log_likelihood, abs=1e-8)


def test_a_fixed_share_stays_and_has_no_interval(case):
    best = bm.maximum_likelihood(case("fixed_share"), proportion=0.5)
    assert_allclose([*best.location, *best.scale], [10.277, 12.207, 1.020, 0.867], atol=6e-4)
    assert best.log_likelihood == pytest.approx(-250.997, abs=6e-4)
    for result in (best, bm.fit(case("fixed_share"), family="normal", proportion=0.5, rng=1)):
        assert ends(result.proportion) == [0.5, None, None]
        assert "fixed" in repr(result)


def test_separated_groups_have_certain_membership(case):
    data = case("separated")
    assert set(bm.fit(data, family="normal", rng=1).membership(data.z.values).round(9)) == {0, 1}


def test_a_resolution_stops_a_group_collapsing_onto_tied_values(case):
    rounded = case("rounded")
    samples = (rounded.x, rounded.y, bm.Sample(rounded.z.values, counts=100 * rounded.z.counts))
    assert "ties" in kinds(bm.maximum_likelihood(bm.ThreeSamples(*samples)))
    best = bm.maximum_likelihood(bm.ThreeSamples(*samples, resolution=5))
    assert min(best.scale) > 2.5
    assert "ties" not in kinds(best)


@pytest.mark.parametrize("method", [bm.maximum_likelihood, bm.fit, bm.homogeneity_test])
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("constant_group", "Group A has no variation"),
        ("all_constant", "no variation"),
        ("training_small", "only two values"),
    ],
)
def test_what_cannot_be_fitted_is_refused(case, method, name, cause):
    with pytest.raises(bm.InputError, match=cause):
        method(case(name), family="normal")
