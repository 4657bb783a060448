"""The penalised form of a tilt of two groups."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import bayesmix as bm
from bayesmix.el.mixture.null_distribution import weighted_chi2_tail
from tests.el import literal
from tests.el.simulated import awkward, ends, kinds, lettered, normal_groups, three_normals

CUTOFF = stats.chi2.ppf(0.95, 1)
FOUR = [[1.5] * 4, [0] * 4]
TABLES = normal_groups(0, [[1, 1], [0, 0]], [0.4, 0.6], (20, 60))


@pytest.fixture(scope="module")
def fit():
    return bm.el.tilt(lettered(TABLES), basis="linear")


def test_the_fit_and_its_interval_match_the_literal_likelihood(fit):
    top, shares = literal.penalised(TABLES[:2], TABLES[2], fit.ridge)
    assert fit.log_likelihood == pytest.approx(top, abs=1e-5)
    assert_allclose([s.estimate for s in fit.shares["unlabelled"].values()], shares, atol=1e-3)
    held, _ = literal.penalised(TABLES[:2], TABLES[2], fit.ridge, (0, fit.proportion.high))
    assert fit.inflation > 1.1
    assert 2 * (top - held) == pytest.approx(fit.inflation * CUTOFF, abs=1e-3)


def test_a_slopes_interval_matches_the_literal_likelihood(fit):
    t = np.concatenate(TABLES)
    terms = literal.ridge_terms(t)
    units = t.std(axis=0) / terms.std(axis=0)
    first, second = fit.slopes.values()

    def value(alpha, other, angle):
        shares = np.repeat([0, 1, literal.unit(angle)], [20, 20, 60])
        slopes = np.array([first.high * units[0], other])
        return literal.full(terms, shares, alpha, slopes) - fit.ridge * slopes @ slopes

    best, _ = literal.maximise(value, [[0.1, second.estimate * units[1], 0.9]])
    assert 2 * (fit.log_likelihood - best) == pytest.approx(fit.inflation * CUTOFF, abs=1e-3)


def test_everything_on_the_fit_is_in_its_form(fit):
    share, z = fit.proportion, TABLES[2]
    assert_allclose(fit.profile([share.estimate, share.high]), [0, CUTOFF], atol=1e-5)
    assert fit.profile(1 - share.high, group="b") == pytest.approx(CUTOFF, abs=1e-5)
    assert fit.proportion_test(share.high).pvalue == pytest.approx(0.05, abs=1e-6)
    log_ratio = fit.intercept + z @ [slope.estimate for slope in fit.slopes.values()]
    assert_allclose(fit.membership(z), special.expit(special.logit(share.estimate) - log_ratio))
    around = share.estimate + np.array([-1e-3, 1e-3])
    error = fit.standard_errors(information="observed")["proportions"]["unlabelled"]
    assert error == pytest.approx(1e-3 / fit.profile(around).mean() ** 0.5, rel=0.01)
    expected = fit.standard_errors()["proportions"]["unlabelled"]
    assert expected == pytest.approx(error, rel=0.2)


def test_the_result_says_which_form_it_has(fit):
    published = bm.el.tilt(fit.data, penalty="none")
    assert (published.ridge, published.inflation) == (0, 1)
    assert "as published" in str(published)
    assert f"penalised: ridge {fit.ridge:.2g}" in str(fit)
    assert (fit.to_dict()["ridge"], fit.to_dict()["inflation"]) == (fit.ridge, fit.inflation)
    with pytest.warns(bm.warnings.ApproximationWarning, match="shrinks the slopes"):
        assert fit.slopes
    with pytest.raises(bm.InputError, match="Unknown penalty"):
        bm.el.tilt(fit.data, penalty="lasso")


def test_one_term_is_as_published():
    data = bm.ThreeSamples(*three_normals(0))
    assert bm.el.tilt(data, basis="linear").to_dict() == bm.el.tilt(data, penalty="none").to_dict()


@pytest.mark.parametrize("basis", ["linear", "quadratic", "flexible"])
@pytest.mark.parametrize("means", [FOUR, [*FOUR, [2, 0, -1, 0]]], ids=["two", "three"])
@pytest.mark.parametrize("is_collinear", [False, True])
def test_the_columns_units_and_order_do_not_matter(basis, means, is_collinear):
    tables = normal_groups(1, means, None)
    if is_collinear:
        tables = [np.column_stack([t[:, :3], t[:, 0] + 2 * t[:, 1]]) for t in tables]
    changed = [(t * [1e6, -1, 1e-5, 2.54] + [0, 1e3, 0, -7])[:, ::-1] for t in tables]
    one, other = (bm.el.tilt(lettered(each), basis=basis) for each in (tables, changed))
    assert_allclose(ends(other.proportion), ends(one.proportion), atol=1e-5)
    assert other.pvalue == pytest.approx(one.pvalue, rel=1e-5)


def test_coefficients_are_right_when_a_column_is_collinear():
    tables = [np.column_stack([t, t.sum(axis=1)]) + 3 for t in TABLES]
    fit, z = bm.el.tilt(lettered(tables), basis="quadratic"), tables[2]
    columns = {f"t{number + 1}": column for number, column in enumerate(z.T)}
    log_ratio = fit.intercept
    for name, slope in fit.slopes.items():
        factors = [name[:2]] * 2 if "^" in name else name.split("*")
        log_ratio += slope.estimate * np.prod([columns[each] for each in factors], axis=0)
    odds = special.logit(fit.proportion.estimate) - log_ratio
    assert_allclose(fit.membership(z), special.expit(odds), atol=1e-8)


@pytest.mark.parametrize("basis", ["quadratic", "flexible"])
def test_awkward_samples_give_proper_intervals_that_mirror_when_the_groups_swap(basis):
    n_unconverged = 0
    for seed in range(40):
        x, y, z = awkward(seed)
        fits = [bm.el.tilt(bm.ThreeSamples(*s), basis=basis) for s in ((x, y, z), (y, x, z))]
        share, mirror = (fit.proportion for fit in fits)
        assert 0 <= share.low <= share.estimate <= share.high <= 1
        assert_allclose([1 - mirror.high, 1 - mirror.low], [share.low, share.high], atol=1e-4)
        assert 0 <= fits[0].pvalue <= 1
        n_unconverged += "convergence" in kinds(fits[0])
    assert n_unconverged <= 2


def test_many_terms_carry_a_warning():
    data = lettered(normal_groups(0, [[1] * 6, [0] * 6], None))
    assert "approximation" in kinds(bm.el.tilt(data, basis="quadratic"))
    assert "approximation" not in kinds(bm.el.tilt(data))


@pytest.mark.parametrize("statistic", [0.5, 3.0, 12.0, 60.0])
def test_the_weighted_tail_matches_quadrature(statistic):
    def part(z):
        return 2 * stats.norm.pdf(z) * stats.chi2.sf((statistic - 0.3 * z * z) / 0.9, 2)

    exact = integrate.quad(part, 0, 20, epsabs=0)[0]
    saddlepoint = weighted_chi2_tail(statistic, np.array([0.9, 0.9, 0.3]))
    assert saddlepoint == pytest.approx(exact, rel=0.06)


@pytest.mark.parametrize("n_groups", [2, 3])
def test_the_pvalue_agrees_with_permutations(n_groups):
    means = 0.2 * np.eye(3)[:n_groups]
    fit = bm.el.tilt(lettered(normal_groups(2, means, None, (60, 50))))
    exact = fit.permutation_test(n_resamples=499, rng=1).pvalue
    assert 0.01 < exact < 0.9
    assert abs(fit.pvalue - exact) < 3 * exact.mcse + 0.01


def test_the_basis_test_finds_a_difference_in_spread(fit):
    assert fit.basis_test().pvalue > 0.05
    x, y, z = normal_groups(0, [[1, 1], [0, 0]], [0, 1], (100, 50))
    test = bm.el.tilt(lettered([3 * x, y, z]), basis="linear").basis_test()
    assert (test.df, test.pvalue < 1e-6) == (3, True)


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["linear", "quadratic"])
def test_four_columns_and_fifteen_labels_are_covered(basis):
    sets = [lettered(normal_groups(seed, FOUR, [0.3, 0.7], (15, 300))) for seed in range(200)]
    shares = [bm.el.tilt(data, basis=basis).proportion for data in sets]
    assert sum(share.contains(0.3) for share in shares) >= stats.binom.ppf(0.001, 200, 0.95)
    free = [bm.estimate_proportion(data).proportion for data in sets[:50]]
    widths = [np.mean([share.high - share.low for share in each]) for each in (shares, free)]
    assert widths[0] < 1.7 * widths[1]
