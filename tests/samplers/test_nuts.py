import signal
import subprocess
import sys
import time
from contextlib import nullcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bayesmix as bm
from bayesmix.bayes.fitting import specify_posterior
from bayesmix.core.progress import reporting_to
from bayesmix.model.batch_likelihood import log_posteriors
from bayesmix.model.problem import prepare
from bayesmix.samplers import PyMC, nuts
from tests.bayes import designs
from tests.idata import group_of


def simulated(n, seed=0):
    rng = np.random.default_rng(seed)
    z = np.append(rng.normal(0, 1, n), rng.normal(3, 2, 2 * n)).round(2)
    return bm.ThreeSamples(rng.normal(0, 1, 15), rng.normal(3, 2, 20), z)


@pytest.fixture(params=["pymc", "nutpie"])
def engine(request):
    pytest.importorskip(request.param)
    return request.param


def quick_fit(engine, data, *, target_accept=0.9, **options):
    sampler = PyMC(nuts_sampler=engine, tune=100, target_accept=target_accept)
    return bm.fit(data, sampler=sampler, **{"draws": 50, "chains": 3, "rng": 0, **options})


def test_importing_the_sampler_does_not_import_pymc():
    code = "import sys, bayesmix.samplers; sys.exit(bool({'pymc', 'pytensor'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    "option", [{"nuts_sampler": "jax"}, {"tune": 0}, {"tune": 50.5}, {"target_accept": 1}]
)
def test_bad_settings_are_named(option):
    with pytest.raises(bm.InputError, match=next(iter(option))):
        PyMC(**option)


def test_a_missing_nutpie_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "nutpie", None)
    with pytest.raises(bm.InputError, match=r"pip install.*nutpie"):
        quick_fit("nutpie", simulated(10))


@pytest.mark.slow
def test_the_default_without_nutpie_is_pymc(monkeypatch):
    monkeypatch.setattr(nuts, "find_spec", lambda name: None)
    assert quick_fit(None, simulated(10)).sampler["nuts_sampler"] == "pymc"


@pytest.mark.slow
def test_new_data_go_into_the_compiled_model(engine, monkeypatch, capfd):
    from bayesmix.samplers import pymc_engines

    quick_fit(engine, simulated(10))
    monkeypatch.delattr(pymc_engines, "sampling_model")
    data = simulated(25, seed=1)
    fit = quick_fit(engine, data, proportion_prior=(3, 0.5))
    stats = group_of(fit.idata, "sample_stats")
    assert {"diverging", "energy", "lp", "tree_depth", "step_size", "n_steps"} <= set(stats)
    assert stats["diverging"].dtype == bool
    posterior = specify_posterior(prepare(data, "normal", None), "free", (3, 0.5))
    thetas = fit.state.theta.reshape(1, -1, 5)
    expected = log_posteriors(posterior.problem.model, thetas, posterior.prior)
    assert_allclose(stats["lp"].values.ravel(), expected[0], rtol=1e-9)
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_the_seed_alone_decides_the_draws(engine):
    data = simulated(10)
    one, three = (quick_fit(engine, data, workers=n).state.theta for n in (1, 3))
    assert_array_equal(one, three)
    assert not np.array_equal(one[0], one[1])
    assert not np.array_equal(one, quick_fit(engine, data, rng=1).state.theta)


@pytest.mark.slow
def test_divergences_are_reported(engine):
    fit = quick_fit(engine, bm.examples.anderson(), target_accept=0.02)
    count = int(group_of(fit.idata, "sample_stats")["diverging"].sum())
    assert fit.sampler["divergences"] == count > 0
    assert any(w.kind == "convergence" and f"{count} of the 150" in w.message for w in fit.warnings)


@pytest.mark.slow
def test_progress_reaches_its_total(engine):
    totals, steps = [], []

    def listen(label, total):
        totals.append(total)
        return nullcontext(steps.append)

    with reporting_to(listen):
        quick_fit(engine, simulated(10))
    assert sum(steps) == sum(totals) == 3 * 150


@pytest.mark.slow
def test_ctrl_c_stops_a_run_and_its_threads(engine):
    def interrupt(steps):
        assert steps < 1_000_000
        signal.raise_signal(signal.SIGINT)

    data = simulated(500)
    with reporting_to(lambda *task: nullcontext(interrupt)), pytest.raises(KeyboardInterrupt):
        quick_fit(engine, data, draws=1_000_000, workers=2)
    used = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - used < 0.15
    assert quick_fit(engine, data).sampler["nuts_sampler"] == engine


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n_groups", "n_columns"), [(3, 1), (2, 2)], ids=["three groups", "missing cells"]
)
def test_nuts_agrees_with_the_default_sampler(n_groups, n_columns):
    data = designs.simulated(n_groups, n_columns)
    ours, theirs = (
        bm.fit(data, transform="log", sampler=sampler, draws=draws, chains=2, rng=0).summary()
        for sampler, draws in (("auto", 8000), (PyMC(nuts_sampler="pymc", tune=200), 800))
    )
    assert min(ours["ess_bulk"].min(), theirs["ess_bulk"].min()) > 800
    error = np.hypot(ours["mcse_mean"], theirs["mcse_mean"])
    assert (abs(ours["mean"] - theirs["mean"]) < 4 * error).all()
    # The relative error of an SD is about 1/√(2 ESS) for a normal, and these are somewhat skewed.
    assert (abs(np.log(theirs["sd"] / ours["sd"])) < 4 / np.sqrt(theirs["ess_tail"])).all()
