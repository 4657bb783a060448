"""The default samplers of several groups and columns, held to posteriors in closed form."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import bayesmix as bm
from bayesmix.core.diagnostics import diagnose, mcse_of_mean
from bayesmix.samplers import hamiltonian
from bayesmix.studies.named.ranks import DESIGNS, true_ranks
from tests.reference import log_pooling, normal_groups, simulated


def assert_mean(draws, exact, its_error=0.0):
    assert diagnose(draws).ess_bulk > 400  # or a stuck chain could pass on a wide error bar
    assert abs(draws.mean() - exact) < 4.5 * np.hypot(mcse_of_mean(draws), its_error)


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
    fit = bm.fit(data, family="normal", **options, draws=4000, rng=1)
    location, scale = (
        draws.reshape(4, 4000, n_groups, d) for draws in fit.state.locations_and_scales
    )
    found = fit.state.shares[..., 0, 0], location[..., -1, -1], 2 * np.log(scale[..., 0, 0])
    for draws, mean in zip(found, exact, strict=True):
        assert_mean(draws, mean)


def test_pooled_shapes_match_weighted_draws_from_the_conjugate_posterior():
    data, rng = normal_groups(0, 2, 3, n_labelled=12, n_mixed=4, step=1), np.random.default_rng(0)
    z, logs, values = data.z.values, [], []
    for labels in map(np.array, itertools.product(range(2), repeat=len(z))):
        tables = [np.vstack([g.values, z[labels == k]]) for k, g in enumerate(data.groups.values())]
        wisharts = (stats.invwishart(len(t) - 1, (len(t) - 1) * np.cov(t.T)) for t in tables)
        covariances = np.stack([own.rvs(8000, rng) for own in wisharts], axis=1)
        counts = 1 + np.bincount(labels, minlength=2)
        logs.append(
            conjugate(tables, False)[0] + special.gammaln(counts).sum() + log_pooling(covariances)
        )
        log_variances = np.log(covariances[..., 0, 0])
        values.append(np.c_[np.full(8000, counts[0] / counts.sum()), log_variances])
    weights, values = special.softmax(np.concatenate(logs)), np.vstack(values)
    exact = weights @ values
    errors = np.sqrt(weights**2 @ (values - exact) ** 2)
    state = bm.fit(data, family="normal", draws=4000, rng=1).state
    log_variances = 2 * np.log(state.locations_and_scales[1][..., 0])
    found = state.shares[..., 0, 0], log_variances[..., 0], log_variances[..., 1]
    for draws, mean, error in zip(found, exact, errors, strict=True):
        assert error < 0.05 * draws.std()
        assert_mean(draws, mean, error)


def test_informative_priors_match_quadrature():
    x = np.array([4.0, 6.5, 9.0])
    priors = {"location_prior": {"x": (10, 2)}, "scale_prior": {"x": (1, 0.5)}}
    fit = bm.fit(bm.ThreeSamples(x, [0, 1, 2, 3, 5, 8], []), family="normal", **priors, rng=2)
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
    options = {"family": "normal", "draws": 100, "chains": 2, "rng": 4}
    one, two = (bm.fit(data, **options, workers=n).state.theta for n in (1, 2))
    assert np.array_equal(one, two)


@pytest.fixture(scope="module")
def easy_fit():
    return bm.fit(normal_groups(6, 2, 2, n_labelled=60), family="normal", draws=500, rng=0)


def test_the_energy_adds_a_chi_squared_kinetic_part_to_the_potential(easy_fit):
    found, n_free = easy_fit.state.statistics, easy_fit.state.theta.shape[-1]
    doubled = 2 * (found["energy"] + found["lp"])
    assert stats.kstest(doubled.ravel(), stats.chi2(n_free).cdf).pvalue > 1e-3
    assert found["diverging"].dtype == bool
    assert not found["diverging"].any()


def test_steps_that_are_far_too_long_diverge(monkeypatch):
    monkeypatch.setattr(hamiltonian, "_corrected", lambda root, *_: 3 * root)
    monkeypatch.setattr(hamiltonian._Chain, "tune", hamiltonian._Chain.draw)
    monkeypatch.setattr(hamiltonian, "_MAX_THINNING", 1)
    fit = bm.fit(normal_groups(6, 2, 2), family="normal", draws=100, chains=2, rng=0)
    diverging, theta = fit.state.statistics["diverging"], fit.state.theta
    assert fit.sampler["divergences"] == diverging.sum() > 100
    assert (np.diff(theta, axis=1)[diverging[:, 1:]] == 0).all()  # each was rejected


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_reads_the_energy_and_marks_divergences(easy_fit):
    import arviz as az
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    idata, energy = easy_fit.to_idata(), easy_fit.state.statistics["energy"]
    found = az.bfmi(idata)
    found = found if isinstance(found, np.ndarray) else found["energy"].values
    expected = (np.diff(energy) ** 2).mean(axis=1) / energy.var(axis=1)
    assert found == pytest.approx(expected, rel=0.01)  # the versions differ by a factor n/(n − 1)
    assert found.min() > 0.5
    az.plot_energy(idata)
    assert any(ax.has_data() for ax in plt.gcf().axes)

    def n_marked():
        az.plot_trace(idata, var_names=["proportion"])
        n = sum(len(ax.lines) + len(ax.collections) for ax in plt.gcf().axes)
        plt.close("all")
        return n

    before = n_marked()
    idata["sample_stats"]["diverging"].values[0, :5] = True
    assert n_marked() > before


@pytest.mark.slow
@pytest.mark.parametrize("name", ["3 groups, Gumbel, a limit", "3 groups, 2 columns, t, holes"])
def test_simulation_based_calibration(name):
    rng = np.random.default_rng(5)
    ranks = np.array(
        [np.concatenate([*true_ranks(DESIGNS[name], rng).values()]) for _ in range(80)]
    )
    assert min(stats.kstest(column, "uniform").pvalue for column in ranks.T) > 0.001 / len(ranks.T)
