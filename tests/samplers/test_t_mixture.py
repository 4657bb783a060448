import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from bayesmix.samplers.t_mixture import draw, t_mixture

RNG = np.random.default_rng(0)
WEIGHTS, DFS = np.array([0.5, 0.3, 0.2]), np.array([12.0, 12.0, 2.0])
MEANS, ROOTS = RNG.normal(size=(3, 4)), RNG.normal(size=(3, 4, 4))
BATCH = draw(t_mixture(WEIGHTS, MEANS, ROOTS, DFS), np.full(5, 7.0), 5000, RNG)
COMPONENTS = list(zip(WEIGHTS, MEANS, ROOTS @ ROOTS.swapaxes(1, 2), DFS, strict=True))


def test_the_density_matches_scipy():
    points = BATCH.theta[:, :4]
    density = sum(w * stats.multivariate_t(m, s, df).pdf(points) for w, m, s, df in COMPONENTS)
    assert_allclose(BATCH.log_density, np.log(density), atol=1e-9)


def test_draws_follow_the_density():
    a = np.array([1.0, -2.0, 0.5, 1.0])

    def cdf(t):
        return sum(w * stats.t.cdf(t, df, a @ m, np.sqrt(a @ s @ a)) for w, m, s, df in COMPONENTS)

    assert stats.kstest(BATCH.theta[:, :4] @ a, cdf).pvalue > 0.001


def test_held_parameters_come_from_the_template():
    assert (BATCH.theta[:, 4] == 7).all()
