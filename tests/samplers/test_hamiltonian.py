"""The default samplers of several groups and columns, held to posteriors in closed form."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import bayesmix as bm
from bayesmix.core.diagnostics import diagnose, mcse_of_mean
from bayesmix.studies.named.ranks import DESIGNS, true_ranks
from tests.reference import normal_groups, simulated


def assert_mean(draws, exact):
    assert diagnose(draws).ess_bulk > 400  # or a stuck chain could pass on a wide error bar
    assert abs(draws.mean() - exact) < 4.5 * mcse_of_mean(draws)


def conjugate(tables, equal_scales):
    """The log marginal likelihood under the invariant prior, and the first group's E log σ₁²."""
    d, scatters = tables[0].shape[1], [(t - t.mean(0)).T @ (t - t.mean(0)) for t in tables]
    dfs = [len(table) - 1 for table in tables]
    if equal_scales:
        scatters, dfs = [sum(scatters)], [sum(dfs)]
    total = -d / 2 * sum(np.log(len(table)) for table in tables)
    for scatter, df in zip(scatters, dfs, strict=True):
        total += special.multigammaln(df / 2, d) - df / 2 * np.linalg.slogdet(scatter)[1]
    return total, np.log(scatters[0][0, 0] / 2) - special.digamma((dfs[0] - d + 1) / 2)


@pytest.mark.parametrize(
    ("sampler", "n_groups", "d", "equal_scales"),
    [
        ("hamiltonian", 3, 1, False),
        ("hamiltonian", 3, 2, True),
        ("hamiltonian", 2, 3, False),
        ("independence", 3, 1, False),
        ("independence", 3, 1, True),
        ("independence", 2, 1, True),
    ],
)
def test_moments_match_the_sum_over_every_labelling(sampler, n_groups, d, equal_scales):
    data = normal_groups(0, n_groups, d, n_labelled=9, n_mixed=6, step=1)
    prior, z, rows = np.arange(1.0, n_groups + 1), data.z.values.reshape(6, d), []
    for labels in map(np.array, itertools.product(range(n_groups), repeat=len(z))):
        groups = enumerate(data.groups.values())
        tables = [np.vstack([g.values.reshape(-1, d), z[labels == k]]) for k, g in groups]
        counts = prior + np.bincount(labels, minlength=n_groups)
        log_weight, log_variance = conjugate(tables, equal_scales)
        log_weight += special.gammaln(counts).sum()
        rows.append([log_weight, counts[0] / counts.sum(), tables[-1][:, -1].mean(), log_variance])
    exact = special.softmax(np.array(rows)[:, 0]) @ np.array(rows)[:, 1:]
    options = {"equal_scales": equal_scales, "proportion_prior": prior, "sampler": sampler}
    fit = bm.fit(data, **options, draws=4000, rng=1)
    location, scale = (
        draws.reshape(4, 4000, n_groups, d) for draws in fit.state.locations_and_scales
    )
    found = fit.state.shares[..., 0, 0], location[..., -1, -1], 2 * np.log(scale[..., 0, 0])
    for draws, mean in zip(found, exact, strict=True):
        assert_mean(draws, mean)


def test_informative_priors_match_quadrature():
    x = np.array([4.0, 6.5, 9.0])
    priors = {"location_prior": {"x": (10, 2)}, "scale_prior": {"x": (1, 0.5)}}
    fit = bm.fit(bm.ThreeSamples(x, [0, 1, 2, 3, 5, 8], []), **priors, rng=2)
    mu, log_sigma = np.meshgrid(np.linspace(-5, 20, 300), np.linspace(-2, 3, 300))
    logs = stats.norm(mu, np.exp(log_sigma)).logpdf(x[:, None, None]).sum(axis=0)
    weights = special.softmax(
        logs + stats.norm(10, 2).logpdf(mu) + stats.norm(0, 0.5).logpdf(log_sigma)
    )
    location, scale = fit.state.locations_and_scales
    assert_mean(location[..., 0], (weights * mu).sum())
    assert_mean(np.log(scale[..., 0]), (weights * log_sigma).sum())
    assert_mean((location[..., 1] < 19 / 6).astype(float), 0.5)  # the other stays flat


def test_it_agrees_with_the_independence_sampler_on_censored_values():
    x, y, z = (s.values for s in simulated(3, family="logistic", shift=4).samples.values())
    data = bm.ThreeSamples(x, *(bm.Sample(v.clip(-1), censoring=-1 * (v < -1)) for v in (y, z)))
    ours, theirs = (
        bm.fit(data, family="logistic", sampler=sampler, draws=1000, rng=3).summary()
        for sampler in ("hamiltonian", "independence")
    )
    assert (
        abs(ours["mean"] - theirs["mean"]) < 4 * np.hypot(ours.mcse_mean, theirs.mcse_mean)
    ).all()


def test_the_seed_decides_the_draws_on_any_number_of_workers():
    data = normal_groups(4, 3, 3, n_mixed=600)
    one, two = (bm.fit(data, draws=100, chains=2, rng=4, workers=n).state.theta for n in (1, 2))
    assert np.array_equal(one, two)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["3 groups, Gumbel, a limit", "3 groups, 2 columns, t, holes"])
def test_simulation_based_calibration(name):
    rng = np.random.default_rng(5)
    ranks = np.array(
        [np.concatenate([*true_ranks(DESIGNS[name], rng).values()]) for _ in range(80)]
    )
    assert min(stats.kstest(column, "uniform").pvalue for column in ranks.T) > 0.001 / len(ranks.T)
