import numpy as np
import pytest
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


@pytest.mark.parametrize("df", [2.0, 12.0])
@pytest.mark.parametrize("size", [4, 5, 9])
def test_a_component_is_spherical_with_the_radius_of_a_t(size, df):
    mixture = t_mixture(np.ones(1), np.zeros((1, size)), np.eye(size)[None], np.array([df]))
    theta = draw(mixture, np.zeros(size), 100_000, np.random.default_rng(1)).theta
    squares = (theta**2).sum(axis=1)
    assert stats.kstest(squares / size, stats.f(size, df).cdf).pvalue > 0.001
    for column in theta.T:
        assert stats.kstest(column, stats.t(df).cdf).pvalue > 0.0001
        assert (
            stats.kstest(column**2 / squares, stats.beta(0.5, (size - 1) / 2).cdf).pvalue > 0.0001
        )


def test_a_rounding_error_in_the_scale_does_not_change_the_draws():
    exact, rounded = (
        draw(t_mixture(WEIGHTS, MEANS, roots, DFS), np.zeros(4), 10, np.random.default_rng(1)).theta
        for roots in (np.tile(np.eye(4) + error, (3, 1, 1)) for error in (0, 1e-17))
    )
    assert_allclose(exact, rounded, atol=1e-12)


def test_held_parameters_come_from_the_template():
    assert (BATCH.theta[:, 4] == 7).all()
