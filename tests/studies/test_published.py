"""A few cells of each published table. ``bayesmix study NAME`` runs them all."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesmix as bm
from bayesmix.studies import run
from bayesmix.studies.named import named_study

pytestmark = pytest.mark.slow


def cells_of(name, n_replicates, folder=None, **labels):
    study = named_study(name, folder)
    chosen = [cell for cell in study.cells if labels.items() <= cell.labels.items()]
    return run(replace(study, cells=chosen), n_replicates=n_replicates, rng=0, workers=1).cells


@pytest.mark.parametrize(
    ("name", "n_replicates", "labels"),
    [
        ("qin", 300, {"sizes": "30/30/60", "share": 0.25, "method": "EL"}),
        ("qin", 40, {"sizes": "30/30/60", "share": 0.25, "method": "normal"}),
        ("qin-leung-estimates", 80, {"method": "EL", "mu": 1.5, "design": "II"}),
        ("qin-leung-estimates", 80, {"method": "normal", "mu": 2, "design": "III"}),
        ("qin-leung-estimates", 300, {"method": "binomial", "mu": 1, "design": "III"}),
        ("qin-leung-coverage", 100, {"method": "EL", "mu": 1, "design": "III"}),
        ("qin-leung-coverage", 300, {"method": "binomial", "mu": 2, "design": "II"}),
        ("zhang", 300, {"data": "normal", "N": 100, "gamma": 4}),
        ("zhang", 300, {"data": "Poisson", "N": 250, "gamma": 2, "statistic": "score"}),
    ],
)
def test_figures_are_near_the_published_ones(name, n_replicates, labels):
    for cell in cells_of(name, n_replicates, **labels):
        assert cell.n_failed == 0
        for key, figure in cell.figures.items():
            # Rare steep fits drive these two, so the next test holds a robust spread instead.
            if labels.get("method") != "EL" or key not in ("sd alpha", "sd beta"):
                assert abs(figure.distance) < 4, key


def test_the_tilts_robust_spread_is_that_of_the_papers_sandwich():
    n, scale, rng = 400, 200, np.random.default_rng(0)
    (cell,) = cells_of("qin-leung-estimates", n, method="EL", mu=1.5, design="II")
    # The same design, so many times as large that its standard errors are the limiting ones.
    is_diseased = rng.random(264 * scale) < 0.6
    mixture = rng.normal(1.5 * is_diseased) * (is_diseased | (rng.random(264 * scale) >= 0.3))
    training = rng.normal(size=144 * scale) * (rng.random(144 * scale) >= 0.3)
    fit = bm.el.compound(mixture, training, ridge=0, n_resamples=0)
    limits = fit.standard_errors(information="sandwich")
    for outcome, name in (("alpha", "intercept"), ("beta", "slope")):
        spread = stats.iqr(cell.outcomes[outcome], scale="normal")
        # The relative error of a normal sample's interquartile range is 1.17/√n.
        assert spread == pytest.approx(limits[name] * scale**0.5, rel=4 * 1.17 / n**0.5)
        assert spread < cell.figures[f"sd {outcome}"].published


@pytest.mark.parametrize(
    ("name", "n_figures"),
    [("qin", 48), ("qin-leung-estimates", 234), ("qin-leung-coverage", 54), ("zhang", 108)],
)
def test_every_published_figure_is_there(name, n_figures):
    assert sum(len(cell.published) for cell in named_study(name, None).cells) == n_figures


def test_the_halibut_bias_comes_from_the_shape_of_real_fish(shared):
    real, normal = cells_of("halibut", 40, shared / "data", mixture="55 M + 99 F")
    assert real.figures["significant"].value == normal.figures["significant"].value == 1
    assert real.figures["bias"].value > 3 * real.figures["bias"].mcse
    for unbiased in (normal.figures["bias"], real.figures["free bias"]):
        assert abs(unbiased.value) < 3 * unbiased.mcse


def test_the_halibut_study_says_that_the_fish_differ_and_needs_their_file(shared):
    assert named_study("halibut", shared / "data").notes[0].startswith("The fish differ")
    with pytest.raises(bm.InputError, match="needs real data"):
        named_study("halibut", None)
