import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesmix as bm
from bayesmix.el.solver import problem
from tests.el.simulated import three_normals, with_zeros
from tests.idata import group_of


def test_bootstrap_draws_spread_as_the_standard_errors_say():
    fit = bm.el.tilt(
        bm.ThreeSamples(*three_normals(0, (150, 150, 300)), names=("M", "F")), basis="linear"
    )
    draws = group_of(fit.bootstrap(n_resamples=200, rng=1), "posterior")
    errors = fit.standard_errors()
    assert draws.attrs["draws"] == "bootstrap"
    assert_allclose(draws["proportion"].std(), errors["proportions"]["unlabelled"], rtol=0.2)
    assert_allclose(draws["proportion"].mean(), fit.proportion.estimate, atol=0.015)
    assert_allclose(draws["slope"].median(), fit.slope.estimate, atol=errors["slopes"]["t"] / 2)
    assert_allclose(draws["mu"].mean("draw").sel(group=["M", "F"]), [[2, 0]], atol=0.25)
    assert_allclose(draws["sigma"].mean("draw"), 1, atol=0.2)


@pytest.mark.parametrize("method", ["semiparametric", "normal", "binomial"])
def test_the_attributable_fraction_has_draws_too(method):
    fit = bm.el.compound(*with_zeros(0, (500, 500)), method=method, n_resamples=0)
    draws = group_of(fit.bootstrap(n_resamples=150, rng=1), "posterior")
    for name in ("proportion", "nonzero_proportion", "zero_probability"):
        assert_allclose(draws[name].std(), fit.standard_errors()[name], rtol=0.25)


def test_an_infinite_slope_is_a_missing_draw_with_a_share():
    fit = bm.el.tilt(bm.examples.anderson(), basis="linear")
    draws = group_of(fit.bootstrap(n_resamples=40, rng=1), "posterior")
    assert 0 < np.isnan(draws["slope"]).sum() < 40
    assert np.isfinite(draws["proportion"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("n_mixtures", [1, 2])
def test_one_forest_plot_shows_both_schools(n_mixtures):
    import arviz as az
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    x, y, z = three_normals(1)
    data = bm.ThreeSamples(x, y, dict(zip("ab", np.split(z, n_mixtures), strict=False)))
    schools = {
        "posterior": bm.fit(data, family="normal", draws=200, rng=1).idata,
        "bootstrap": bm.el.tilt(data).bootstrap(n_resamples=100, rng=1),
    }
    names = ["proportion", "mu", "sigma"]
    for name in names:
        first, second = (group_of(d, "posterior")[name][0, 0] for d in schools.values())
        assert first.dims == second.dims
        assert all(first[dim].equals(second[dim]) for dim in first.dims)
    if az.__version__.startswith("0."):
        az.plot_forest(
            list(schools.values()), model_names=list(schools), var_names=names, combined=True
        )
    else:
        az.plot_forest(schools, var_names=names, combined=True, backend="matplotlib").add_legend(
            "model"
        )
    figure = plt.gcf()
    labels = " ".join(text.get_text() for text in figure.findobj(plt.Text))
    plt.close(figure)
    assert all(word in labels for word in (*schools, *names))


def test_a_refit_that_does_not_converge_gives_no_draw(monkeypatch):
    fit = bm.el.compound(*with_zeros(0), basis="linear", n_resamples=0)
    monkeypatch.setattr(problem, "_MAX_EVALUATIONS", 1)
    assert np.isnan(fit.bootstrap(n_resamples=5, rng=0).posterior["proportion"]).all()
    (rule,) = fit.accuracy([1.0], n_resamples=5, rng=0)
    assert rule.sensitivity.low is None
    assert [warning.kind for warning in rule.warnings] == ["failed_replicates"]
