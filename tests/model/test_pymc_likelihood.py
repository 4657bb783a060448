"""The PyTensor graph against the compiled kernels and SciPy. It is interpreted, not compiled."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pymc.model.transform.conditioning import remove_value_transforms
from pymc.pytensorf import rewrite_pregrad
from scipy import stats

import bayesmix as bm
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.problem import prepare
from bayesmix.model.pymc import algebra
from bayesmix.model.pymc.likelihood import log_density, log_mass
from bayesmix.samplers.base import specify_posterior
from bayesmix.samplers.pymc_sampling import as_variables, family_model
from tests.bayes.designs import DESIGNS, posterior_of

INTERPRETED = pytensor.compile.Mode(linker="py", optimizer="merge")
REFERENCES = {
    "normal": stats.norm(),
    "logistic": stats.logistic(),
    "gumbel": stats.gumbel_r(),
    "student_t": stats.t(2.5),
    "table": stats.skewnorm(3),
}


def family_of(name):
    if name == "table":
        return bm.families.from_scipy(REFERENCES[name])
    return bm.families.student_t(2.5) if name == "student_t" else getattr(bm.families, name)


def simulated(n_mixtures=2, *, censored=False, resolution=None):
    rng = np.random.default_rng(0)

    def sample(mean):
        sides = [-1, 1] + [0] * 10 if censored else None
        values = rng.normal(mean, 1.5, 12).round(1)
        return bm.Sample(values, counts=rng.integers(1, 4, 12), censoring=sides)

    mixtures = {f"z{k}": sample(11 + k) for k in range(n_mixtures)}
    return bm.ThreeSamples(sample(10), sample(13), mixtures, resolution=resolution)


@pytest.mark.parametrize("name", REFERENCES)
def test_log_density(name):
    family = family_of(name)
    u = np.append(np.linspace(-30, 30, 121), [-1e12, -800, 800, 1e12])
    found = log_density(family.standard.density, pt.constant(u)).eval(mode=INTERPRETED)
    assert_allclose(found, family.logpdf(u), rtol=1e-12)
    assert_allclose(found[:121], REFERENCES[name].logpdf(u[:121]), rtol=1e-8)


@pytest.mark.parametrize("name", REFERENCES)
def test_log_mass(name):
    family = family_of(name)
    low = np.array([-np.inf, -np.inf, -1, 6, -2.5, -0.5, 5, 1])
    high = np.array([-2, 3, np.inf, np.inf, -2, 0.7, 6, 1 + 1e-6])
    mass = log_mass(family.standard.with_tails, low, high, pt.constant(0.0), pt.constant(1.0))
    found = mass.eval(mode=INTERPRETED)
    assert_allclose(found, family.standard.log_mass(low, high), rtol=1e-10)
    cdf, sf = REFERENCES[name].cdf, REFERENCES[name].sf
    mass = np.where(low > 0, sf(low) - sf(high), cdf(high) - cdf(low))
    assert_allclose(found, np.log(mass), atol=1e-6)


def assert_gradient_is_the_slope(model):
    """In the coordinates that NUTS moves, along a random direction from around its start."""
    rng, value = np.random.default_rng(1), model.logp()
    outputs = [value, *pt.grad(rewrite_pregrad(value), model.value_vars)]
    evaluate = pytensor.function(model.value_vars, outputs, mode=INTERPRETED)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        start = model.initial_point()
    point = [rng.normal(start[variable.name], 0.3) for variable in model.value_vars]
    steps = [rng.normal(0, 1e-5, np.shape(own)) for own in point]
    ahead, behind = (
        evaluate(*(own + sign * step for own, step in zip(point, steps, strict=True)))[0]
        for sign in (1, -1)
    )
    rise = sum(np.sum(g * step) for g, step in zip(evaluate(*point)[1:], steps, strict=True))
    assert rise == pytest.approx((ahead - behind) / 2, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "proportion", "data"),
    [
        *((name, "free", simulated(censored=True)) for name in REFERENCES),
        ("normal", "free", simulated(0)),
        ("normal", "free", simulated(1, resolution=1e-6)),
        ("logistic", "plug-in", simulated(censored=True, resolution=0.1)),
        ("gumbel", 0, simulated()),
        ("student_t", 1, simulated(1)),
    ],
)
def test_the_likelihood_matches_the_kernel_and_has_a_gradient(name, proportion, data):
    posterior = specify_posterior(prepare(data, family_of(name), "log"), proportion, (2, 0.5))
    problem, model = posterior.problem, family_model(posterior)
    natural = remove_value_transforms(model)
    likelihood = natural.logp(natural.observed_RVs)
    evaluate = pytensor.function(natural.value_vars, likelihood, mode=INTERPRETED)
    thetas = posterior.em_starts(1).repeat(4, axis=0)
    thetas[:, : posterior.n_free] += np.random.default_rng(1).normal(0, 0.5, (4, posterior.n_free))
    kernel = log_posteriors(problem.model, thetas[None], (0.0, 0.0))[0] + problem.log_jacobian
    for theta, expected in zip(thetas, kernel, strict=True):
        values = as_variables(problem, theta)
        assert_allclose(evaluate(*(values[v.name] for v in natural.free_RVs)), expected, rtol=1e-9)
    assert_gradient_is_the_slope(model)


@pytest.mark.parametrize("name", DESIGNS)
def test_every_design_has_a_gradient(name):
    assert_gradient_is_the_slope(family_model(posterior_of(name)))


@pytest.mark.parametrize("d", [2, algebra._MOST_WRITTEN_OUT, algebra._MOST_WRITTEN_OUT + 1])
def test_whitening(d):
    roots = np.tril(np.random.default_rng(0).uniform(0.5, 2, (2, d, d)))
    matrices = pt.constant(np.vstack([roots @ roots.mT, [2 - np.eye(d)]]))
    with np.errstate(invalid="ignore"):
        inverses, logs = (part.eval(mode=INTERPRETED) for part in algebra.whitening(matrices, d))
    assert_allclose(inverses[:2], np.linalg.inv(roots), atol=1e-9)
    assert_allclose(logs, [*np.linalg.slogdet(roots).logabsdet, np.nan])
