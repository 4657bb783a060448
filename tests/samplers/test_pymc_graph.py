"""The PyTensor graph against the compiled kernels and SciPy. It is interpreted, not compiled."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayesmix as bm
from bayesmix.bayes.fitting import specify_posterior
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.general import gradient
from bayesmix.model.problem import prepare
from bayesmix.samplers import pymc_engines, pymc_graph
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


def graph_of(name):
    problem = prepare(simulated(censored=True), family_of(name), None)
    arrays = {k: pt.as_tensor_variable(v) for k, v in pymc_graph.arrays_of(problem).items()}
    return problem.family, pymc_graph.structure_of(problem).code, arrays


@pytest.mark.parametrize("name", REFERENCES)
def test_log_density(name):
    family, code, arrays = graph_of(name)
    u = np.append(np.linspace(-30, 30, 121), [-1e12, -800, 800, 1e12])
    found = pymc_graph.log_density(code, arrays, pt.constant(u)).eval(mode=INTERPRETED)
    assert_allclose(found, family.logpdf(u), rtol=1e-12)
    assert_allclose(found[:121], REFERENCES[name].logpdf(u[:121]), rtol=1e-8)


@pytest.mark.parametrize("name", REFERENCES)
def test_log_mass(name):
    family, code, arrays = graph_of(name)
    low = np.array([-np.inf, -np.inf, -1, 6, -2.5, -0.5, 5, 1])
    high = np.array([-2, 3, np.inf, np.inf, -2, 0.7, 6, 1 + 1e-6])
    arrays["open_side"] = pt.constant(np.isinf(high) * 1.0 - np.isinf(low))
    ends = (pt.constant(np.nan_to_num(end, neginf=-9, posinf=9)) for end in (low, high))
    found = pymc_graph.log_mass(code, arrays, *ends).eval(mode=INTERPRETED)
    assert_allclose(found, family.standard.log_mass(low, high), rtol=1e-10)
    cdf, sf = REFERENCES[name].cdf, REFERENCES[name].sf
    mass = np.where(low > 0, sf(low) - sf(high), cdf(high) - cdf(low))
    assert_allclose(found, np.log(mass), atol=1e-6)


def value_and_gradient(posterior):
    (target,) = pymc_engines.targets_of(posterior, 1)
    model = pymc_engines.sampling_model(target)
    (position,), (log_posterior,) = model.value_vars, model.replace_rvs_by_values(model.potentials)
    outputs = [log_posterior, pt.grad(log_posterior, position)]
    return target, pytensor.function([position], outputs, mode=INTERPRETED)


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
def test_log_posterior_and_its_gradient_match_the_kernel(name, proportion, data):
    posterior = specify_posterior(prepare(data, family_of(name), "log"), proportion, (2, 0.5))
    target, evaluate = value_and_gradient(posterior)

    def kernel(positions):
        thetas = target.parameters(np.atleast_2d(positions))
        return log_posteriors(posterior.problem.model, thetas[None], posterior.prior)[0]

    steps = 1e-3 * np.eye(target.n_free)
    for point in np.random.default_rng(1).normal(0, 2, (4, target.n_free)):
        value, gradient = evaluate(point)
        assert_allclose(value, kernel(point)[0], rtol=1e-9)
        slopes = (kernel(point + steps) - kernel(point - steps)) / 2e-3
        assert_allclose(gradient, slopes, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name", DESIGNS)
def test_every_design_matches_the_general_kernel(name):
    posterior = posterior_of(name)
    target, graph = value_and_gradient(posterior)
    for point in np.random.default_rng(1).normal(0, 2, (2, target.n_free)):
        values, gradients = gradient.evaluate(
            posterior.target, target.parameters(point)[None, None]
        )
        value, slopes = graph(point)
        assert_allclose(value, values[0, 0], rtol=1e-9)
        assert_allclose(slopes, gradients[0, 0] @ target.arrays["axes"], rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("d", [2, pymc_graph._MOST_WRITTEN_OUT, pymc_graph._MOST_WRITTEN_OUT + 1])
def test_whitening(d):
    roots = np.tril(np.random.default_rng(0).uniform(0.5, 2, (2, d, d)))
    matrices = pt.constant(np.vstack([roots @ roots.mT, [2 - np.eye(d)]]))
    with np.errstate(invalid="ignore"):
        inverses, logs = (part.eval(mode=INTERPRETED) for part in pymc_graph.whitening(matrices, d))
    assert_allclose(inverses[:2], np.linalg.inv(roots), atol=1e-9)
    assert_allclose(logs, [*np.linalg.slogdet(roots).logabsdet, np.nan])
