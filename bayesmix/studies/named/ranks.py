"""Simulation-based calibration of the posterior (Talts and others, 2018)."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesmix.bayes.fitting import fit
from bayesmix.bayes.state import FitState
from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample
from bayesmix.data.samples import Samples
from bayesmix.model.families.family import FAMILIES
from bayesmix.model.likelihood.gradient import evaluate
from bayesmix.studies.engine.design import Outcomes, Study
from bayesmix.studies.resampling import grid

_N_LABELLED, _N_MIXED = 10, 60
_STEP, _LOCATION_SD, _LOG_SCALE_SD, _SHARE_COUNT = 1.5, 1.0, 0.3, 2.0


class Design(NamedTuple):
    n_groups: int
    n_columns: int
    family: str = "normal"
    equal_scales: bool = False
    missing: float = 0.0  # the probability that a cell outside the first column is missing
    limit: float = -np.inf  # of detection


DESIGNS = {
    "3 groups": Design(3, 1),
    "3 groups, Gumbel, a limit": Design(3, 1, "gumbel", limit=-0.5),
    "4 columns": Design(2, 4),
    "3 columns, one covariance": Design(2, 3, equal_scales=True),
    "3 groups, 2 columns, t, holes": Design(3, 2, "student_t", missing=0.25),
}


def ranks(folder: Path | None) -> Study:
    """Where the truth falls in the posterior, when it was drawn from the prior."""
    cells = grid(summarised, design=DESIGNS)
    note = (
        "The data are simulated. If the posterior is right, a true value's rank among the draws is "
        "uniform: its mean is 0.5, and it is in the central 50% and 90% that often."
    )
    return Study("Simulation-based calibration", cells, n_replicates=400, notes=[note])


def summarised(design: Design, rng: np.random.Generator) -> Outcomes:
    outcomes = {}
    for name, rank in true_ranks(design, rng).items():
        outcomes[f"{name}: mean"] = float(rank.mean())
        for level in (0.5, 0.9):
            outcomes[f"{name}: {level:.0%}"] = float(np.mean(np.abs(rank - 0.5) < level / 2))
    return outcomes


def true_ranks(design: Design, rng: np.random.Generator) -> dict[str, FloatArray]:
    """Of the first group's share, of all the groups' parameters, and of the log posterior."""
    n_groups, d = design.n_groups, design.n_columns
    means = _STEP * np.arange(n_groups)
    locations = rng.normal(means[:, None], _LOCATION_SD, (n_groups, d))
    roots = np.array([_root(d, rng) for _ in range(1 if design.equal_scales else n_groups)])
    roots = np.broadcast_to(roots, (n_groups, d, d))
    shares = rng.dirichlet(np.full(n_groups, _SHARE_COUNT))
    labels = [
        *np.arange(n_groups)[:, None].repeat(_N_LABELLED, 1),
        rng.choice(n_groups, _N_MIXED, p=shares),
    ]
    *groups, mixture = (_sample(design, locations[k], roots[k], rng) for k in labels)
    state = fit(
        Samples({str(k): group for k, group in enumerate(groups)}, mixture),
        family=design.family,
        equal_scales=design.equal_scales,
        location_prior={str(k): (mean, _LOCATION_SD) for k, mean in enumerate(means)},
        scale_prior=(1.0, _LOG_SCALE_SD),
        proportion_prior=[_SHARE_COUNT] * n_groups,
        draws=250,
        chains=2,
        rng=rng,
        workers=1,
    ).state
    assert isinstance(state, FitState)
    problem, unit = state.problem, np.atleast_1d(state.problem.unit)
    layout = problem.layout
    truth = layout.vector((locations - problem.centre) / unit, roots / unit[:, None], shares[None])
    theta = np.vstack([truth, state.theta.reshape(-1, layout.size)])
    quantities = {
        "share": layout.shares(theta)[:, 0, :1],
        "groups": theta[:, : layout.n_component_parameters],
        "density": evaluate(problem.target, theta[None])[0].T,
    }
    return {
        name: ((values[1:] < values[0]).sum(axis=0) + rng.random(values.shape[1])) / len(values)
        for name, values in quantities.items()
    }


def _root(d: int, rng: np.random.Generator) -> FloatArray:
    """Log-normal scales, and uniform correlations: a Wishart's, on d + 1 degrees of freedom."""
    rows = rng.standard_normal((d, d + 1))
    rows *= rng.lognormal(0, _LOG_SCALE_SD, (d, 1)) / np.linalg.norm(rows, axis=1, keepdims=True)
    return np.linalg.cholesky(rows @ rows.T)


def _sample(
    design: Design, locations: FloatArray, roots: FloatArray, rng: np.random.Generator
) -> Sample:
    family, shape = FAMILIES[design.family], locations.shape
    standard = family.quantile(rng.random(shape))
    if df := family.standard.density.df:
        standard = rng.standard_normal(shape) / np.sqrt(rng.chisquare(df, (shape[0], 1)) / df)
    values = locations + (roots @ standard[..., None])[..., 0]
    values[:, 1:][rng.random(values[:, 1:].shape) < design.missing] = np.nan
    is_below = values[:, 0] < design.limit
    values[is_below, 0] = design.limit
    return Sample(values, censoring=-is_below.astype(int))
