import arviz as az
import numpy as np
import pytest
from scipy.signal import lfilter

from bayesmix.bayes.fitting import _convergence_warnings
from bayesmix.core.diagnostics import diagnose, mcse_of_mean, worst

NOISE = np.random.default_rng(1).normal(size=(4, 3001))
CHAINS = {
    "independent": NOISE,
    "correlated": lfilter([1], [1, -0.8], NOISE),
    "slow enough for the FFT": lfilter([1], [1, -0.995], NOISE),
    "antithetic": lfilter([1], [1, 0.4], NOISE),
    "with repeats": np.repeat(NOISE[:, :1000], 3, axis=1),
    "heavy ties": NOISE.round(1),
    "apart": NOISE + np.arange(4)[:, None] / 20,
    "unequal spreads": NOISE * np.arange(1, 5)[:, None],
    "ties at the top": NOISE[:, :100].clip(max=1),
    "ties at the bottom": NOISE[:, :100].clip(min=-1),
    "two values": np.sign(NOISE[:, :200]),
    "two values, equally often": np.sign(NOISE[:, :200] - np.median(NOISE[:, :200])),
    **{f"{n} draws": NOISE[:, :n] for n in (10, 11, 13, 51, 101)},
    **{f"{n} draws, half tied": NOISE[:2, :n].clip(max=0) for n in (98, 99)},
    **{f"short walk {k}": NOISE[:2, k : k + 14].cumsum(axis=1) for k in range(0, 200, 20)},
}


@pytest.mark.parametrize("name", CHAINS)
def test_they_match_arviz(name):
    draws = CHAINS[name]
    expected = [az.rhat(draws), az.ess(draws), az.ess(draws, method="tail", prob=(0.05, 0.95))]
    found = diagnose(draws)
    assert found.r_hat == pytest.approx(float(expected[0]), rel=1e-9)
    assert found[1:] == pytest.approx([float(ess) for ess in expected[1:]], rel=1e-6)
    assert mcse_of_mean(draws) == pytest.approx(np.asarray(az.mcse(draws)).item(), rel=1e-6)


@pytest.mark.parametrize("draws", [np.ones((4, 100)), np.repeat([[0.0], [1.0]], 100, axis=1)])
def test_stuck_chains_look_as_bad_as_they_are(draws):
    found = diagnose(draws)
    assert found.r_hat > 2
    assert found.ess_bulk < 10


@pytest.mark.parametrize("place", [0, 50])
def test_a_missing_draw_spoils_every_figure(place):
    draws = NOISE[:, :101].copy()
    draws[0, place] = np.nan
    assert np.isnan([az.rhat(draws), *diagnose(draws), mcse_of_mean(draws)]).all()
    assert np.isnan(worst([diagnose(NOISE), diagnose(draws)])).all()
    assert [w.kind for w in _convergence_warnings(diagnose(draws))] == ["convergence"]
