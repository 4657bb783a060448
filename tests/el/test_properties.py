"""What must hold whatever the data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesmix as bm
from bayesmix.core import parallel
from bayesmix.el.solver import problem
from tests.el.simulated import awkward, ends, kinds, three_normals, with_zeros
from tests.idata import group_of


def tilted(samples, basis="linear"):
    fit = bm.el.tilt(bm.ThreeSamples(*samples), basis=basis)
    return np.array([*ends(fit.proportion), fit.statistic])


def attributed(samples, method="semiparametric"):
    fit = bm.el.compound(*samples, method=method, n_resamples=0)
    return np.array([*ends(fit.proportion), *ends(fit.nonzero_proportion), fit.statistic])


def scored(samples):
    data = bm.ThreeSamples(*samples)
    tests = [bm.el.score_test(data, 0.3, statistic=name) for name in ("score", "wald", "ratio")]
    return np.array([test.statistic for test in tests])


def counted(values):
    distinct, counts = np.unique(values, return_counts=True)
    return bm.Sample(np.r_[distinct, 99], counts=np.r_[counts, 0])


CHANGES = {
    "small units": lambda t: t * 1e-9,
    "large units": lambda t: t * 1e9,
    "reversed axis": lambda t: -t,
    "shift": lambda t: np.where(t == 0, 0, t + 1e8),
    "row order": lambda t: np.random.default_rng(0).permutation(t),
    "counts": counted,
}
METHODS = {
    "tilt": (tilted, three_normals),
    "quadratic": (lambda samples: tilted(samples, "quadratic"), three_normals),
    "default": (lambda samples: tilted(samples, None), three_normals),
    "score": (scored, three_normals),
    "compound": (attributed, with_zeros),
    "normal": (lambda samples: attributed(samples, "normal"), with_zeros),
}


@pytest.mark.parametrize(("basis", "is_rough"), [("linear", False), ("quadratic", True)])
def test_a_step_in_several_terms_is_said_to_be_rough(basis, is_rough):
    data = bm.ThreeSamples([9, 10, 11], [0, 1, 2], [1.5, 0.5, 9.5])
    fit = bm.el.tilt(data, basis=basis, penalty="none")
    message = next(w.message for w in fit.warnings if w.kind == "infinite_slope")
    assert ("may be too narrow" in message) == is_rough


def test_of_two_equally_likely_steps_the_one_in_the_wider_gap_is_taken():
    # The mixture's two middle values could both be of either group, for a share of 1/4 or 3/4.
    x, y, z = map(np.array, ([9.0, 10, 11], [0.0, 1, 2], [1.5, 3, 4, 9.5]))
    forms = [(x, y, z), (-x, -y, -z), (2.54 * x + 7, 2.54 * y + 7, 2.54 * z + 7)]
    assert_allclose([tilted(form)[0] for form in forms], 0.25, atol=1e-6)
    assert tilted((y, x, z))[0] == pytest.approx(0.75, abs=1e-6)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("method", METHODS)
def test_the_form_of_the_data_does_not_matter(method, change):
    answer, simulate = METHODS[method]
    for seed in range(3):
        # Odd sixteenths are tied, never 0, and still exact after the shift.
        samples = [np.where(t == 0, 0, np.floor(8 * t) / 8 + 1 / 16) for t in simulate(seed)]
        changed = [CHANGES[change](t) for t in samples]
        assert_allclose(answer(changed), answer(samples), atol=1e-6, rtol=1e-7)


def assert_proper(share):
    assert 0 <= share.low <= share.estimate <= share.high <= 1
    assert share.low < share.high


def test_awkward_samples_give_proper_intervals_that_mirror_when_the_groups_swap():
    seen, n_unconverged = set(), 0
    for seed in range(150):
        x, y, z = awkward(seed)
        fit, swapped = (
            bm.el.tilt(bm.ThreeSamples(*s), basis="linear") for s in ((x, y, z), (y, x, z))
        )
        share, mirror = fit.proportion, swapped.proportion
        assert_proper(share)
        assert_allclose([1 - mirror.high, 1 - mirror.low], [share.low, share.high], atol=1e-5)
        assert ("boundary" in kinds(fit)) == (share.estimate in (0, 1))
        assert ("infinite_slope" in kinds(fit)) == (fit.intercept is None)
        assert "unidentified" in kinds(fit) or (fit.pvalue <= 0.05 and share.high - share.low < 0.8)
        assert ((fit.membership(z.values) - 0.5) ** 2 <= 0.25).all()
        seen |= kinds(fit)
        n_unconverged += "convergence" in kinds(fit)
    assert seen >= {"boundary", "infinite_slope", "unidentified", "small_sample", "ties"}
    assert n_unconverged <= 3


@pytest.mark.parametrize(
    "options",
    [{}, {"basis": "linear"}, {"ridge": 0}, {"method": "normal"}, {"method": "binomial"}],
    ids=str,
)
def test_awkward_samples_with_zeros_give_proper_intervals(options):
    n_fitted = 0
    for seed in range(60):
        zeros = np.random.default_rng(seed).choice([0, 1, 10, 50], 2)
        samples = [
            bm.Sample(np.r_[sample.values, 0], counts=np.r_[sample.counts, count])
            for sample, count in zip(awkward(seed)[:0:-1], zeros, strict=True)
        ]
        try:
            fit = bm.el.compound(*samples, n_resamples=0, **options)
        except bm.InputError:
            continue
        assert_proper(fit.proportion)
        assert_proper(fit.nonzero_proportion)
        assert "convergence" not in kinds(fit)
        n_fitted += 1
    # The zeros are dealt at random, so they often contradict the model, which the default refuses.
    assert n_fitted > (40 if options else 30)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(problem, "_MAX_EVALUATIONS", 1)
    with pytest.warns(bm.warnings.ConvergenceWarning):
        fit = bm.el.tilt(bm.ThreeSamples(*three_normals(0)), basis="linear")
    assert "convergence" in kinds(fit)
    assert "convergence" in kinds(bm.el.compound(*with_zeros(0), basis="linear", n_resamples=0))
    with pytest.raises(bm.InputError, match="did not converge"):
        bm.el.tilt(fit.data)
    with pytest.raises(bm.InputError, match="did not converge"):
        bm.el.compound(*with_zeros(0), n_resamples=0)


def test_a_slope_or_a_resample_that_fails_later_says_so(monkeypatch):
    fit = bm.el.tilt(bm.ThreeSamples(*three_normals(0)), basis="linear")
    monkeypatch.setattr(problem, "_MAX_EVALUATIONS", 1)
    assert "did not converge" in str(fit)
    assert [warning["kind"] for warning in fit.to_dict()["warnings"]] == ["convergence"]
    test = fit.permutation_test(n_resamples=19, rng=1)
    assert (test.pvalue, kinds(test)) == (1, {"failed_replicates"})
    with pytest.warns(bm.warnings.FailedReplicatesWarning):
        fit.bootstrap(n_resamples=5, rng=1)


def test_large_problems_are_solved_in_pieces_with_the_same_result(monkeypatch):
    whole = tilted(three_normals(0))
    monkeypatch.setattr(problem, "_PRODUCTS_PER_CALL", 1)
    assert_allclose(tilted(three_normals(0)), whole, atol=1e-7)


def simulations(seed):
    data, options = bm.ThreeSamples(*three_normals(0, gap=0.5)), {"n_resamples": 25, "rng": seed}
    fit = bm.el.tilt(data, cutoff="bootstrap", **options)
    compound = bm.el.compound(*with_zeros(0, (60, 40), fraction=0.1), **options)
    return [
        ends(fit.proportion),
        fit.permutation_test(**options).pvalue,
        fit.goodness_of_fit(**options).pvalue,
        fit.proportion_test(0.9, **options).pvalue,
        group_of(fit.bootstrap(**options), "posterior")["proportion"].values.tolist(),
        compound.pvalue,
        compound.goodness_of_fit(**options).pvalue,
        group_of(compound.bootstrap(**options), "posterior")["proportion"].values.tolist(),
        bm.el.score_test(data, 0.3, **options).permutation_pvalue,
    ]


def test_a_seed_gives_one_result_on_any_number_of_workers(monkeypatch):
    first = simulations(1)
    assert simulations(2) != first
    monkeypatch.setattr(parallel, "count_workers", lambda workers: 3)
    assert simulations(1) == first
