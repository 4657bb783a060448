"""The model of any groups and columns, held to SciPy's densities and a generic optimiser."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayesmix as bm
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.likelihood.gradient import evaluate
from bayesmix.model.problem import prepare
from bayesmix.samplers.base import Posterior
from tests.bayes.designs import PRIORS, rounded_and_censored, simulated
from tests.reference import SHAPES, kinds, log_pooling, normal_groups
from tests.reference import simulated as textbook

MODELS = {
    "gumbel": (simulated(), "gumbel", False),
    "intervals": (simulated(record=rounded_and_censored, resolution=1), "logistic", True),
    "missing cells": (simulated(3, 3), "normal", False),
    "t": (simulated(2, 3), "student_t", True),
}


def log_densities(data, family, sample, location, covariance):
    if not data.columns[1:]:
        shape, scale, half = SHAPES[family], covariance[0, 0] ** 0.5, (data.resolution or 0) / 2
        u = (sample.values - location[0]) / scale
        rounded = shape.cdf(u + half / scale) - shape.cdf(u - half / scale)
        exact = np.log(rounded + 1e-300) if half else shape.logpdf(u) - np.log(scale)
        return np.where(sample.censoring < 0, shape.logcdf(u), exact)
    out, known = np.empty(len(sample.values)), ~np.isnan(sample.values)
    for seen in np.unique(known, axis=0):
        rows, form = (known == seen).all(axis=1), (location[seen], covariance[np.ix_(seen, seen)])
        shape = (
            stats.multivariate_normal(*form)
            if family == "normal"
            else stats.multivariate_t(*form, df=5)
        )
        out[rows] = shape.logpdf(sample.values[np.ix_(rows, seen)])
    return out


def log_likelihood(data, family, locations, covariances, shares):
    total = 0.0
    for sample, weights in zip(
        data.samples.values(), [*np.eye(len(locations)), *shares], strict=True
    ):
        logs = [
            log_densities(data, family, sample, *own)
            for own in zip(locations, covariances, strict=True)
        ]
        total += sample.counts @ special.logsumexp(logs, b=np.array(weights)[:, None], axis=0)
    return total


def in_users_units(problem, theta):
    layout, unit = problem.layout, np.atleast_1d(problem.unit)
    roots = unit[:, None] * layout.roots(theta)
    return problem.centre + unit * layout.locations(theta), roots @ roots.mT, layout.shares(theta)


@pytest.mark.parametrize("name", MODELS)
def test_the_kernel_gives_the_likelihood_and_its_gradient(name):
    data, family, equal_scales = MODELS[name]
    problem = prepare(data, family, None, equal_scales=equal_scales)
    theta, way = np.random.default_rng(0).normal(0.2, 0.2, (2, problem.layout.size))
    values, gradients = evaluate(problem.target, theta[None, None])
    at = [
        log_likelihood(data, family, *in_users_units(problem, theta + h * way))
        for h in (0, 1e-5, -1e-5)
    ]
    assert values[0, 0] + problem.log_jacobian == pytest.approx(at[0], abs=1e-4)
    assert gradients[0, 0] @ way == pytest.approx((at[1] - at[2]) / 2e-5, rel=1e-4)


@pytest.mark.parametrize(("n_groups", "priors"), [(2, {}), (3, {}), (2, PRIORS)])
def test_the_prior_is_the_stated_one_with_its_jacobian(n_groups, priors):
    problem = prepare(simulated(n_groups, 3, n_mixtures=1), "normal", "log", **priors)
    counts = (2.0, 3.0, 4.0)[:n_groups]
    target, layout = Posterior(problem, None, counts).target, problem.layout
    flat = prepare(problem.data, "normal", "log").target

    def natural(theta):
        locations, covariances, shares = in_users_units(problem, theta)
        entries = covariances[:, *np.tril_indices(3)]
        if priors:
            sd = np.sqrt(np.einsum("kii->ki", covariances))
            entries = np.hstack(
                [sd, (covariances / sd[:, None] / sd[..., None])[:, *np.tril_indices(3, -1)]]
            )
        return np.concatenate([locations.ravel(), entries.ravel(), shares[0, :-1]])

    def log_prior(theta):
        locations, covariances, shares = in_users_units(problem, theta)
        steps = 1e-5 * np.eye(layout.size)
        jacobian = [(natural(theta + step) - natural(theta - step)) / 2e-5 for step in steps]
        total = np.linalg.slogdet(jacobian)[1] + stats.dirichlet(counts).logpdf(shares[0])
        if not priors:
            return total - 2 * np.linalg.slogdet(covariances)[1].sum() + log_pooling(covariances)
        sd = np.sqrt(np.einsum("kii->ki", covariances))
        return (
            total
            + stats.norm(3, 2).logpdf(locations).sum()
            + stats.lognorm(0.5, scale=0.4).logpdf(sd).sum()
        )

    first, second = thetas = np.random.default_rng(1).normal(0, 0.5, (2, layout.size))
    thetas = np.vstack([thetas, first + 1e-6 * second, first - 1e-6 * second])[None]
    (values,), (gradients,) = evaluate(target, thetas)
    found = values - evaluate(flat, thetas)[0][0]
    assert found[0] - found[1] == pytest.approx(log_prior(first) - log_prior(second), abs=1e-6)
    assert gradients[0] @ second == pytest.approx((values[2] - values[3]) / 2e-6, abs=1e-5)


@pytest.mark.parametrize("family", SHAPES)
def test_the_kernel_for_batches_agrees_with_the_one_for_gradients(family):
    posterior = Posterior(prepare(textbook(3, family=family), family, None), None, (2.0, 3.0))
    thetas = np.random.default_rng(2).normal(0, 0.3, (1, 20, 5))
    own = log_posteriors(posterior.problem.model, thetas, posterior.prior)
    assert evaluate(posterior.target, thetas)[0] == pytest.approx(own, rel=1e-11)


def test_the_maximum_and_its_profile_match_a_generic_optimiser():
    data = normal_groups(0, n_groups=3, n_columns=1, n_mixed=80)
    best = bm.maximum_likelihood(data)

    def maximum(second=None):
        def loss(v):
            shares = special.softmax([*v[6:], 0])
            if second is not None:
                shares = np.insert((1 - second) * special.softmax([v[6], 0]), 1, second)
            return -log_likelihood(
                data, "normal", v[:3, None], np.exp(v[3:6, None, None]), [shares]
            )

        return -optimize.minimize(loss, [0, 2, 4, 0, 0, 0, 0, 0], method="SLSQP", tol=1e-9).fun

    share = best.shares["unlabelled"]["1"]
    assert best.log_likelihood == pytest.approx(maximum(), abs=1e-5)
    assert 2 * (best.log_likelihood - maximum(share.high)) == pytest.approx(3.8415, abs=1e-3)
    assert best.profile([share.low, share.estimate], group="1") == pytest.approx(
        [3.8415, 0], abs=1e-3
    )
    assert sum(own.estimate for own in best.shares["unlabelled"].values()) == pytest.approx(1)


def test_without_a_mixture_the_maximum_is_the_samples_moments():
    data = normal_groups(1, n_groups=2, n_columns=3, n_mixed=0)
    best, table = bm.maximum_likelihood(data), data.y.values
    assert best.location[1] == pytest.approx(table.mean(axis=0), abs=1e-5)
    assert best.scale[1] == pytest.approx(table.std(axis=0), abs=1e-5)
    assert best.correlation[1] == pytest.approx(np.corrcoef(table.T), abs=1e-5)


@pytest.mark.parametrize("absent", [0, 2])
def test_an_absent_group_gets_a_share_of_exactly_zero(absent):
    shares = np.where(np.arange(3) == absent, 0, 0.5)
    best = bm.maximum_likelihood(normal_groups(2, 3, 2, step=12, shares=shares))
    share = best.shares["unlabelled"][str(absent)]
    assert (share.estimate, share.low) == (0, 0)
    assert share.high == pytest.approx(1 - np.exp(-3.8415 / 2 / 100), rel=1e-3)  # a binomial's
    assert "boundary" in kinds(best)


def test_membership_follows_bayes_rule_on_the_columns_that_a_row_has():
    data = simulated(3, 3)
    best, sample = bm.maximum_likelihood(data, family="student_t"), data.mixtures["June"]
    scales = np.array(best.scale)
    forms = zip(
        np.array(best.location), best.correlation * scales[:, None] * scales[..., None], strict=True
    )
    logs = np.array([log_densities(data, "student_t", sample, *form) for form in forms])
    shares = np.array([share.estimate for share in best.shares["June"].values()])
    found = best.membership(np.vstack([sample.values, [np.nan] * 3]), mixture="June")
    assert found[:-1] == pytest.approx(special.softmax(logs.T + np.log(shares), axis=1))
    assert np.isnan(found[-1]).all()
    assert found[:-1].T @ sample.counts / sample.size == pytest.approx(shares, abs=1e-5)


def test_no_linear_map_of_the_columns_changes_the_shares():
    data = normal_groups(3, 3, 3, step=1.5)
    change = np.array([[0, 1e6, 0], [2, 3e6, 0], [1, 0, 1e-3]])
    *groups, mixture = (sample.values @ change + 1e3 for sample in data.samples.values())
    other = bm.Samples(dict(reversed([*zip(data.names, groups, strict=True)])), mixture)
    first, second = (bm.maximum_likelihood(own).shares["unlabelled"] for own in (data, other))
    for name in data.names:
        assert second[name].to_dict() == pytest.approx(first[name].to_dict(), abs=1e-4)


def test_skew_and_an_outlier_are_flagged_and_normal_rows_are_not():
    data = normal_groups(4, 2, 3, n_labelled=40, n_mixed=200)
    x, y, z = (sample.values.copy() for sample in data.samples.values())
    assert not kinds(bm.maximum_likelihood(data))
    skewed = bm.ThreeSamples(*(np.c_[t[:, :2], np.exp(t[:, 2])] for t in (x, y, z)))
    assert "misfit" in kinds(bm.maximum_likelihood(skewed))
    z[0, 1] = 999
    messages = [w.message for w in bm.maximum_likelihood(bm.ThreeSamples(x, y, z)).warnings]
    assert any("1 extreme value (999)" in message for message in messages)


def tables(n_first=8, change=lambda table: table):
    x, y, z = np.random.default_rng(5).normal(size=(3, 8, 3))
    return bm.ThreeSamples(change(x[:n_first]), change(y), change(z))


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (tables(3), {}, "3 distinct, complete rows, and a covariance of 3 columns needs 4"),
        (tables(change=lambda t: np.c_[t, t @ [1, 2, 3]]), {}, "follows from the others"),
        (tables(change=lambda t: np.c_[t, t[:, 0] > 0]), {}, "column 4 take only two values"),
        (tables(change=lambda t: t[:2]), {"equal_scales": True}, "needs 5 distinct, complete"),
        (tables(), {"family": "logistic"}, "takes one column"),
        (tables(), {"sampler": "gibbs"}, "Gibbs sampler .* not 3 columns"),
        (simulated(), {"sampler": "abc"}, "ABC sampler .* not 3 groups"),
        (textbook(0), {"sampler": "metropolis", **PRIORS}, "not priors on locations"),
        (textbook(0), {"sampler": "metropolis", "equal_scales": True}, "not equal scales"),
        (simulated(), {"proportion": 0.3}, "one share for each of a, b and c"),
        (simulated(), {"proportion": (0.5, 0.5, 0.5)}, "add up to 1"),
        (simulated(), {"proportion_prior": (2, 2)}, "one count for each"),
        (tables(), {"location_prior": (0, 0)}, "the second above 0"),
        (tables(), {"location_prior": ([0, 1], 1)}, "one for each column"),
        (tables(), {"scale_prior": (-1, 1)}, "above 0"),
        (tables(), {"scale_prior": {"w": (1, 1)}}, "which is no group"),
        (tables(), {"scale_prior": {"x": (1, 1)}, "equal_scales": True}, "one scale_prior"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(data, options, cause):
    with pytest.raises(bm.InputError, match=cause):
        bm.fit(data, **{"family": "normal", **options})


@pytest.mark.parametrize("remedy", [{"equal_scales": True}, {"scale_prior": (1, 0.3)}])
def test_either_remedy_fits_a_group_of_two_rows(remedy):
    fit = bm.fit(tables(2), draws=500, rng=0, **remedy)
    assert fit.diagnostics.r_hat < 1.03
    assert "small_sample" in kinds(fit)


def test_heavy_tails_may_not_collapse_onto_ties_in_one_column():
    x, y, z = (np.random.default_rng(6).normal(size=(n, 2)) for n in (5, 5, 40))
    z[:30, 1] = 0.5
    assert bm.maximum_likelihood(bm.ThreeSamples(x, y, z), family="student_t").converged
    z[:31, 1] = 0.5  # (ν + d − 1)·5 + 1
    with pytest.raises(bm.InputError, match="improper: 31 values equal"):
        bm.fit(bm.ThreeSamples(x, y, z), family="student_t")


def test_heavy_tails_may_not_collapse_onto_the_line_through_two_repeated_rows():
    x, y, z = np.random.default_rng(7).normal(size=(3, 4, 2))
    data = bm.ThreeSamples(bm.Sample(x, counts=[6, 7, 1, 1]), y, z)  # 13 = (ν + d − 1)·2 + 1
    with pytest.raises(bm.InputError, match="repeated so often that group x"):
        bm.fit(data, family="student_t")
    assert bm.maximum_likelihood(data).converged
