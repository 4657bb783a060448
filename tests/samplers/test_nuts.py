import itertools
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import nullcontext

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_array_equal

import bayesmix as bm
from bayesmix.core.progress import reporting_to
from bayesmix.samplers import PyMC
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
def test_without_nutpie_pymc_samples_and_its_progress_reaches_the_total(monkeypatch):
    monkeypatch.setattr("bayesmix.samplers.nuts.find_spec", lambda name: None)
    totals, steps = [], []

    def listen(label, total):
        totals.append(total)
        return nullcontext(steps.append)

    with reporting_to(listen):
        assert quick_fit(None, simulated(10)).sampler["nuts_sampler"] == "pymc"
    assert sum(steps) == sum(totals) == 3 * 150


@pytest.mark.slow
def test_the_seed_alone_decides_the_draws_and_nothing_else_is_touched(engine, capfd, caplog):
    data, state = simulated(10), pickle.dumps(np.random.get_state())  # noqa: NPY002
    one = quick_fit(engine, data, workers=1).state.theta
    with pm.Model() as users:
        assert_array_equal(one, quick_fit(engine, data, workers=3).state.theta)
    assert not np.array_equal(one[0], one[1])
    assert not np.array_equal(one, quick_fit(engine, data, rng=1).state.theta)
    assert not users.named_vars
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    assert (*capfd.readouterr(), caplog.text) == ("", "", "")


@pytest.mark.slow
def test_statistics_and_divergences_are_reported(engine):
    fit = quick_fit(engine, simulated(10), target_accept=0.02)
    stats = group_of(fit.idata, "sample_stats")
    assert {"diverging", "energy", "lp", "tree_depth", "step_size", "n_steps"} <= set(stats)
    assert stats["diverging"].dtype == bool
    count = int(stats["diverging"].sum())
    assert fit.sampler["divergences"] == count > 0
    assert any(w.kind == "convergence" and f"{count} of the 150" in w.message for w in fit.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("chains", "step"), [(3, 5), (3, 420), (1, 5)])
def test_ctrl_c_stops_pymc_in_any_chain_whether_tuning_or_not(chains, step):
    steps = itertools.count(1)

    def interrupt(_):
        if next(steps) == step:
            signal.raise_signal(signal.SIGINT)

    with reporting_to(lambda *task: nullcontext(interrupt)), pytest.raises(KeyboardInterrupt):
        quick_fit("pymc", simulated(10), chains=chains)
    assert next(steps) == step + 1


@pytest.mark.slow
@pytest.mark.parametrize("tune", [100, 1_000_000])
def test_ctrl_c_stops_nutpie(monkeypatch, tune):
    nutpie = pytest.importorskip("nutpie")
    sample = nutpie.sample

    def interrupted(*arguments, **options):
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        return sample(*arguments, **options)

    monkeypatch.setattr(nutpie, "sample", interrupted)
    sampler = PyMC(nuts_sampler="nutpie", tune=tune)
    with pytest.raises(KeyboardInterrupt):
        bm.fit(simulated(10), sampler=sampler, draws=1_000_000, chains=3, workers=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n_groups", "n_columns"), [(3, 1), (2, 2)], ids=["three groups", "missing cells"]
)
def test_nuts_agrees_with_the_default_sampler(n_groups, n_columns):
    data = designs.simulated(n_groups, n_columns)
    ours, theirs = (
        bm.fit(data, transform="log", sampler=sampler, draws=draws, chains=2, rng=0).summary()
        for sampler, draws in (("auto", 8000), (PyMC(nuts_sampler="pymc", tune=200), 1600))
    )
    assert min(ours["ess_bulk"].min(), theirs["ess_bulk"].min()) > 800
    error = np.hypot(ours["mcse_mean"], theirs["mcse_mean"])
    assert (abs(ours["mean"] - theirs["mean"]) < 4 * error).all()
    # The relative error of an SD is about 1/√(2 ESS) for a normal, and these are somewhat skewed.
    assert (abs(np.log(theirs["sd"] / ours["sd"])) < 4 / np.sqrt(theirs["ess_tail"])).all()
