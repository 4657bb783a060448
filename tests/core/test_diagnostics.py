import arviz as az
import numpy as np
import pytest
from scipy.signal import lfilter

from bayesmix.core.diagnostics import diagnose, mcse_of_mean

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
}


@pytest.mark.parametrize("name", CHAINS)
def test_they_match_arviz(name):
    draws = CHAINS[name]
    expected = [az.rhat(draws), az.ess(draws), az.ess(draws, method="tail", prob=(0.05, 0.95))]
    found = diagnose(draws)
    assert found.r_hat == pytest.approx(float(expected[0]), rel=1e-5)
    assert found[1:] == pytest.approx([float(ess) for ess in expected[1:]], rel=0.01)
    assert mcse_of_mean(draws) == pytest.approx(np.asarray(az.mcse(draws)).item(), rel=0.01)


@pytest.mark.parametrize("draws", [np.ones((4, 100)), np.repeat([[0.0], [1.0]], 100, axis=1)])
def test_stuck_chains_look_as_bad_as_they_are(draws):
    found = diagnose(draws)
    assert found.r_hat > 2
    assert found.ess_bulk < 10
