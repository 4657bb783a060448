"""Under the defaults a figure is right or refused, where the published tilt can be wrong."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bayesmix as bm
from bayesmix.studies.catalogue import real_groups
from tests.el.simulated import ends, kinds, lettered, normal_groups, three_normals, with_zeros

N_SETS = 200
FEWEST_HITS = stats.binom.ppf(0.001, N_SETS, 0.95)
ROWS = pd.DataFrame({"length": [2.0, 0.0, 1.0], "width": [0.0, 2.0, -1.0]})


def unequal_spreads(seed, sizes=(50, 1000), n_columns=3, share=0.3):
    """Equal means, and the first group has three times the SD."""
    rng = np.random.default_rng(seed)
    sds = np.full(sizes[0], 3), np.ones(sizes[0]), 1 + 2 * (rng.random(sizes[1]) < share)
    return lettered([sd[:, None] * rng.normal(size=(len(sd), n_columns)) for sd in sds])


def spread_by_disease(seed, sizes=(264, 144), sd=2.0):
    """Half of the mixture is diseased, and has ``sd`` times the SD of the others."""
    mixture, training = with_zeros(seed, sizes, fraction=0)
    rng = np.random.default_rng([seed, 1])
    return np.where(rng.random(sizes[0]) < 0.5, rng.normal(1.5, sd, sizes[0]), mixture), training


@pytest.fixture(scope="module")
def named():
    tables = normal_groups(0, [[2, 0], [0, 0]], None)
    return bm.el.tilt(lettered([pd.DataFrame(t, columns=ROWS.columns) for t in tables]))


def test_a_frames_columns_are_found_by_name(named):
    expected = named.membership(ROWS.to_numpy())
    assert expected[0] > 0.5 > expected[1]
    for frame in (ROWS, ROWS[["width", "length"]], ROWS.assign(site="north").iloc[:, ::-1]):
        assert_array_equal(named.membership(frame), expected)
    assert named.membership(ROWS.iloc[0, ::-1]) == pytest.approx(expected[0])


@pytest.mark.parametrize(
    "columns", [["length", "girth"], ["width", "width"], ["length"]], ids=" and ".join
)
def test_a_frame_without_the_fits_columns_is_refused(named, columns):
    with pytest.raises(bm.InputError, match=r"have the columns.*and need"):
        named.membership(pd.DataFrame(np.ones((2, len(columns))), columns=columns))


def test_the_default_tilt_covers_groups_with_equal_means():
    shares = {
        basis: [bm.el.tilt(unequal_spreads(seed), basis=basis).proportion for seed in range(N_SETS)]
        for basis in (None, "linear")
    }
    hits = {basis: sum(share.contains(0.3) for share in fits) for basis, fits in shares.items()}
    assert hits["linear"] < FEWEST_HITS <= hits[None]
    assert np.mean([share.high - share.low for share in shares[None]]) < 0.3


@pytest.mark.slow
def test_the_default_tilt_covers_several_long_tailed_columns(shared):
    groups, rng = real_groups("antibodies", shared / "data"), np.random.default_rng(0)
    hits = 0
    # This is the mean over shares. The study tilt-columns measures the shortfall at a share of 0.8.
    for truth in rng.dirichlet([1, 1], N_SETS):
        hits += bm.el.tilt(lettered(groups.draw(50, 1000, truth, rng))).proportion.contains(
            truth[0]
        )
    assert hits >= FEWEST_HITS


def test_the_default_fraction_covers_when_disease_doubles_the_spread():
    hits = {None: 0, "linear": 0}
    for basis in hits:
        for seed in range(N_SETS):
            fit = bm.el.compound(*spread_by_disease(seed), basis=basis, n_resamples=0)
            hits[basis] += fit.proportion.contains(0.5)
    assert hits["linear"] < FEWEST_HITS <= hits[None]


def test_the_default_fractions_intervals_span_two_tilts():
    default, *named = (
        bm.el.compound(*with_zeros(1), basis=basis, n_resamples=0)
        for basis in (None, "quadratic", "flexible")
    )
    estimates, lows, highs = zip(*(ends(fit.proportion) for fit in named), strict=True)
    assert_allclose(ends(default.proportion), [estimates[0], min(lows), max(highs)])
    assert default.posterior.proportion.low <= min(lows)
    assert default.posterior.proportion.high >= max(highs)
    assert "intervals span" in str(default)


def test_a_default_tilt_gives_the_linear_slope_unless_the_data_reject_it():
    data = bm.ThreeSamples(*three_normals(0))
    default, linear = bm.el.tilt(data), bm.el.tilt(data, basis="linear")
    assert (default.intercept, default.slope) == (linear.intercept, linear.slope)
    assert default.slope_test(-1).pvalue == linear.slope_test(-1).pvalue
    assert default.basis_test().pvalue == linear.basis_test().pvalue
    curved = bm.el.tilt(unequal_spreads(0, n_columns=1))
    assert curved.to_dict()["slopes"] == {}
    with pytest.raises(bm.InputError, match=r'reject a linear tilt.*basis="linear"'):
        _ = curved.slope


def test_a_default_fraction_gives_the_linear_slope_unless_the_data_reject_it():
    default, linear = (
        bm.el.compound(*with_zeros(0), basis=basis, n_resamples=0) for basis in (None, "linear")
    )
    assert (default.intercept, default.slope) == (linear.intercept, linear.slope)
    curved = bm.el.compound(*spread_by_disease(0, (2000, 2000), sd=3), n_resamples=0)
    assert curved.to_dict()["slope"] is None
    with pytest.raises(bm.InputError, match=r'reject a linear tilt.*basis="linear"'):
        _ = curved.slope


def test_a_mixture_that_no_tilt_reproduces_is_refused_unless_a_basis_is_named():
    x, y, z = three_normals(0, (300, 300, 600), gap=6)
    data = bm.ThreeSamples(x, y, np.r_[z, np.random.default_rng(1).normal(-1, 0.05, 600)])
    with pytest.raises(bm.InputError, match=r"No tilt reproduces.*Use `analyze`"):
        bm.el.tilt(data)
    assert "misfit" in kinds(bm.el.tilt(data, basis="flexible"))


def test_exchanged_samples_are_refused_unless_a_basis_is_named():
    exchanged = with_zeros(0)[::-1]
    with pytest.raises(bm.InputError, match=r"clearly more zeros.*name a basis"):
        bm.el.compound(*exchanged, n_resamples=0)
    assert "not_a_mixture" in kinds(bm.el.compound(*exchanged, basis="linear", n_resamples=0))


@pytest.mark.parametrize("options", [{"ridge": 0}, {"method": "normal"}], ids=str)
def test_a_curved_basis_needs_the_ridge_and_the_tilt(options):
    with pytest.raises(bm.InputError, match="needs the semiparametric method and a ridge"):
        bm.el.compound(*with_zeros(0), basis="flexible", **options)
