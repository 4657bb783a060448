import numpy as np
import pymc as pm
import pytensor
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bayesmix as bm

INTERPRETED = pytensor.compile.Mode(linker="py", optimizer="merge")
RNG = np.random.default_rng(0)
X, Y, Z, W = (np.exp(RNG.normal(mean, 0.3, 10)) for mean in (1, 2, 1.3, 1.7))
ONE = bm.ThreeSamples(X, Y, Z, names=("a/b", "雌"))
TWO = bm.ThreeSamples(X, Y, {"z": Z, "w": W})
MU, SIGMA = np.array([1.1, 1.9]), np.array([0.3, 0.4])


def log_density(model, **values):
    """The model's log density at values of its free variables, in their own units."""
    point = {}
    for variable in model.free_RVs:
        value = np.asarray(values[variable.name], dtype=float)
        if (transform := model.rvs_to_transforms[variable]) is not None:
            forward = transform.forward(pytensor.tensor.constant(value), *variable.owner.inputs)
            value = forward.eval(mode=INTERPRETED)
        point[model.rvs_to_values[variable]] = value
    return model.logp(jacobian=False).eval(point, mode=INTERPRETED)


def lognormal_likelihood(shares, sigma=SIGMA):
    first, second = (stats.lognorm(s, scale=np.exp(m)).pdf for m, s in zip(MU, sigma, strict=True))
    samples = zip((1, 0, *shares), (X, Y, Z, W), strict=False)
    return sum(np.log(p * first(v) + (1 - p) * second(v)).sum() for p, v in samples)


def test_variables_carry_the_users_names():
    model = bm.pymc_model(ONE, family="normal")
    assert isinstance(model, pm.Model)
    assert [variable.name for variable in model.free_RVs] == ["mu", "sigma", "proportion"]
    assert model.coords == {"group": ("a/b", "雌"), "observation": None}
    assert [variable.name for variable in model.observed_RVs] == ["likelihood"]
    assert model["proportion"].ndim == 0
    assert bm.pymc_model(TWO).coords["mixture"] == ("z", "w")
    assert "proportion" not in bm.pymc_model(bm.ThreeSamples(X, Y, [])).named_vars


def test_the_density_is_the_fiducial_prior_times_the_likelihood_in_the_users_units():
    model = bm.pymc_model(TWO, transform="log", proportion_prior=(2, 3))
    prior = stats.beta(2, 3).logpdf([0.7, 0.2]).sum() - np.log(SIGMA).sum()
    found = log_density(model, mu=MU, sigma=SIGMA, proportion=[0.7, 0.2])
    assert_allclose(found, prior + lognormal_likelihood([0.7, 0.2]), rtol=1e-7)


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_a_known_share(share):
    found = log_density(bm.pymc_model(ONE, transform="log", proportion=share), mu=MU, sigma=SIGMA)
    assert_allclose(found, lognormal_likelihood([share]) - np.log(SIGMA).sum())


def test_censored_and_rounded_values_enter_as_probabilities():
    z = bm.Sample([3, 5, 8], counts=[2, 3, 4], censoring=[-1, 0, 1])
    model = bm.pymc_model(bm.ThreeSamples([2, 4], [6, 9], z, resolution=1), family="logistic")
    first, second = stats.logistic(3, 1).cdf, stats.logistic(7, 2).cdf
    ends = np.array([[-np.inf, 3], [4.5, 5.5], [8, np.inf]])
    expected = (
        np.log(np.diff(first([[1.5, 2.5], [3.5, 4.5]]))).sum()
        + np.log(np.diff(second([[5.5, 6.5], [8.5, 9.5]]))).sum()
        + z.counts @ np.log(np.diff(0.4 * first(ends) + 0.6 * second(ends)))[:, 0]
    )
    found = log_density(model, mu=[3, 7], sigma=[1, 2], proportion=0.4)
    assert_allclose(found, expected - np.log(2), rtol=1e-7)


def test_the_users_priors_replace_the_defaults():
    with pm.Model(coords={"group": TWO.names}) as model:
        mu = pm.Normal("mu", 1, 2, dims="group")
        share = pm.math.invlogit(pm.Normal("slope") * np.array([1.0, -2.0]))
        sigma = pm.Exponential("spread", 1)
        assert bm.pymc_model(TWO, transform="log", mu=mu, sigma=sigma, proportion=share) is model
    assert [variable.name for variable in model.deterministics] == ["sigma", "proportion"]
    prior = stats.norm(1, 2).logpdf(MU).sum() + stats.norm.logpdf(0.6) - 0.35
    likelihood = lognormal_likelihood(special.expit([0.6, -1.2]), sigma=[0.35, 0.35])
    assert_allclose(log_density(model, mu=MU, slope=0.6, spread=0.35), prior + likelihood, 1e-7)


def test_the_model_can_be_transformed_by_pymc():
    model = pm.do(bm.pymc_model(ONE, transform="log"), {"proportion": 0.25})
    expected = lognormal_likelihood([0.25]) - np.log(SIGMA).sum()
    assert_allclose(log_density(model, mu=MU, sigma=SIGMA), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"mu": pm.Normal("m", shape=3)}, r"mu has shape \(3,\)"),
        (lambda: {"proportion": pm.Beta("p", 1, 1, shape=20)}, r"one for each mixture \(2\)"),
        (lambda: {"sigma": 2.0}, "sigma must be a PyMC variable"),
        (lambda: {"mu": 2 * pm.Normal("mu")}, "already has a variable called mu"),
        (lambda: pm.modelcontext(None).add_coord("group", ["y", "x"]) or {}, "labels x and y"),
    ],
)
def test_variables_that_do_not_fit_are_refused(options, message):
    with pm.Model(), pytest.raises(bm.InputError, match=message):
        bm.pymc_model(TWO, **options())


def test_variables_need_their_model():
    with pm.Model():
        sigma = pm.HalfNormal("s")
    with pytest.raises(bm.InputError, match="inside"):
        bm.pymc_model(ONE, sigma=sigma)


@pytest.mark.slow
def test_pm_sample_agrees_with_fit_in_awkward_units():
    import arviz as az

    data = bm.ThreeSamples(*(5 + 1e-6 * np.log(values) for values in (X, Y, np.append(Z, W))))
    idata = pm.sample(
        model=bm.pymc_model(data, family="normal"),
        nuts_sampler="pymc",
        draws=600,
        tune=400,
        chains=2,
        cores=1,
        random_seed=0,
        progressbar=False,
        compile_kwargs={"mode": "NUMBA"},
    )
    ours = bm.fit(data, family="normal", rng=0).summary()
    theirs = az.summary(idata, round_to="none").loc[ours.index]
    assert theirs["ess_bulk"].min() > 200
    error = ours["sd"] * np.sqrt(1 / theirs["ess_bulk"] + 1 / ours["ess_bulk"])
    assert (abs(theirs["mean"] - ours["mean"]) < 4 * error).all()
