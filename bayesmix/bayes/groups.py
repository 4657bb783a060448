"""A fit as the labelled datasets that ArviZ reads."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmix.bayes.free_state import FreeState
from bayesmix.bayes.state import FitState
from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.errors import InputError
from bayesmix.core.limits import MAX_POINTWISE_CELLS
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.core.text import printable
from bayesmix.data.samples import Samples
from bayesmix.model import prior_density
from bayesmix.model.observations import (
    MAX_LISTED,
    MEASUREMENT,
    log_jacobians,
    pair_labels,
    replicates,
    row_of_each_observation,
    sample_of_each_row,
    stacked,
)
from bayesmix.model.pointwise import log_densities, sample_shares

if TYPE_CHECKING:
    import xarray as xr

_DRAW = ("chain", "draw")
_CHUNK_CELLS = 500_000
# What a column's variable cannot be called. ArviZ stacks the draws as "sample".
_RESERVED = (*_DRAW, "observation", "sample_name", "count", "sample", "group", "", ".", "..")


def standard_groups(state: FitState | FreeState) -> dict[str, "xr.Dataset"]:
    import xarray as xr

    posterior = _parameters(state)
    posterior.attrs = {
        "inference_library": "bayesmix",
        "inference_library_version": state.settings.version,
        **state.attributes,
    }
    stats = {name: (_DRAW, np.array(values)) for name, values in state.statistics.items()}
    datasets = {"posterior": posterior, "observed_data": _observed(state.data)}
    if stats:
        datasets["sample_stats"] = xr.Dataset(stats, _draw_coords(state))
    return datasets


def _parameters(state: FitState | FreeState) -> "xr.Dataset":
    """The draws, in the units of the transformed data."""
    import xarray as xr

    data, (location, scale) = state.data, state.locations_and_scales
    dims = (*_DRAW, "group", MEASUREMENT)[: location.ndim]
    dataset = xr.Dataset(
        {"mu": (dims, location), "sigma": (dims, scale)},
        {**_draw_coords(state), "group": list(data.names)},
    )
    if len(data.columns) > 1:
        dataset = dataset.assign_coords({MEASUREMENT: list(data.columns)})
    if len(data.columns) > 1 and (correlations := state.correlations) is not None:
        above = np.triu_indices(len(data.columns), 1)
        dataset["correlation"] = (*_DRAW, "group", "pair"), correlations[..., *above]
        dataset = dataset.assign_coords(pair=pair_labels(data.columns))
    if data.mixtures:
        shares = _shares(state)
        dataset[shares.name] = shares
    return dataset


def _shares(state: FitState | FreeState) -> "xr.DataArray":
    """Of two groups, only the first's: the other adds nothing, and overfills ArviZ's pair plot."""
    import xarray as xr

    data = state.data
    coords = {"mixture": list(data.mixtures), "component": list(data.names)}
    shares = xr.DataArray(state.shares, coords, (*_DRAW, *coords), name="share")
    if len(data.names) > 2:
        return shares
    first = shares.isel(component=0, drop=True).rename("proportion")
    return first if len(data.mixtures) > 1 else first.isel(mixture=0, drop=True)


def posterior_predictive(state: FitState, seed: Seed) -> "xr.Dataset":
    return _predictive(state, _generator(state, seed, stream=1))


def prior_groups(state: FitState, seed: Seed, with_replicates: bool) -> dict[str, "xr.Dataset"]:
    rng = _generator(state, seed, stream=2).spawn(1)[0]  # apart from the posterior's, for one seed
    counts = state.settings.proportion_prior if state.has_free_shares else None
    theta = prior_density.draw_parameters(state.problem, state.shares, counts, rng)
    before = replace(state, theta=theta)
    datasets = {"prior": _parameters(before)}
    if with_replicates:
        datasets["prior_predictive"] = _predictive(before, rng)
    return datasets


def _generator(state: FitState, seed: Seed, stream: int) -> np.random.Generator:
    default = np.random.SeedSequence([state.settings.seed, stream])
    return as_generator(default if seed is None else seed)


def _predictive(state: FitState, rng: np.random.Generator) -> "xr.Dataset":
    """A replicate of every observation for each draw, recorded as the data were."""
    problem, layout = state.problem, state.problem.layout
    out = _empty_pointwise(state, layout.n_columns)
    for rows, theta, shares in _chunks(state, out.shape[1] * layout.n_columns**2):
        new = replicates(problem, layout.locations(theta), layout.roots(theta), shares, rng)
        out[rows] = new.reshape(out[rows].shape)
    return _pointwise(state, _variable_names(problem.data), out)


def log_likelihood(state: FitState) -> "xr.Dataset":
    """The log-likelihood of every observation, in the user's units, for each draw."""
    problem, data = state.problem, state.problem.data
    out = _empty_pointwise(state, 1)
    points, sample = np.hstack(problem.samples), sample_of_each_row(data)
    jacobian, row = log_jacobians(problem), row_of_each_observation(data)
    for rows, theta, shares in _chunks(state, out.shape[1] * len(data.columns)):
        with np.errstate(divide="ignore"):
            logs = log_densities(problem, points, theta) + np.log(shares[:, sample].mT)
        out[rows, :, 0] = (np.logaddexp.reduce(logs, axis=1) + jacobian)[:, row]
    dataset = _pointwise(state, ["value"], out)
    # ArviZ 1's `loo_pit` looks it up by each column's name, and `loo` wants a single variable.
    names = [name for name in _variable_names(data) if name != "value"]
    return dataset.assign_coords(dict.fromkeys(names, dataset["value"].variable))


def log_prior(state: FitState) -> "xr.Dataset":
    """The log density of each parameter. What the groups have in common counts once."""
    import xarray as xr

    draws, priors, layout = _parameters(state), state.problem.priors, state.problem.layout
    location, scale = (
        draws[name].values.reshape(*draws[name].shape[:3], -1) for name in ("mu", "sigma")
    )
    terms = prior_density.log_location_prior(priors.location, location)
    dataset = xr.Dataset({"mu": draws["mu"].copy(data=terms.reshape(draws["mu"].shape))})
    terms = prior_density.log_scale_prior(priors.scale, np.log(scale))
    spread = {"sigma": draws["sigma"].copy(data=terms.reshape(draws["sigma"].shape))}
    if layout.n_columns > 1:
        log_determinant = np.linalg.slogdet(layout.correlations(state.theta)).logabsdet
        terms = prior_density.log_correlation_prior(
            priors.on_scales, layout.n_columns, log_determinant
        )
        terms += prior_density.log_pooling(priors.pooling, layout.roots(state.theta))
        spread["correlation"] = xr.DataArray(terms, dims=(*_DRAW, "group"))
    for name, by_group in spread.items():
        dataset[name] = by_group.isel(group=0, drop=True) if layout.has_equal_scales else by_group
    if state.has_free_shares and layout.n_mixtures:
        terms = prior_density.log_share_prior(
            state.settings.proportion_prior, layout.log_shares(state.theta)
        )
        each = _shares(state).isel(component=0, drop=True, missing_dims="ignore")
        dataset[each.name] = each.copy(data=terms.reshape(each.shape))
    return dataset


def by_population(dataset: "xr.Dataset") -> "xr.Dataset":
    """With one name for the groups' dimension, which ArviZ does not use itself.

    ArviZ 1 joins prior and posterior along "group", and the two sensitivities along "component".
    """
    import xarray as xr

    renamed = {
        name: array.rename(
            {old: "population" for old in ("group", "component") if old in array.dims}
        )
        for name, array in dataset.data_vars.items()
    }
    return xr.Dataset(renamed, attrs=dataset.attrs)


def _draw_coords(state: FitState | FreeState) -> dict[str, IntArray]:
    return {name: np.arange(n) for name, n in zip(_DRAW, state.shape, strict=True)}


def _variable_names(data: Samples) -> list[str]:
    """Each of several columns is a variable, since ArviZ's plots would pool those of one array."""
    if len(data.columns) == 1:
        return ["value"]
    names: list[str] = []
    for column in data.columns:
        name = printable(column).replace("/", "_")  # a path, to xarray and NetCDF
        while name in _RESERVED or name in names:
            name += "_"
        names.append(name)
    return names


def _observation_coords(data: Samples, rows: IntArray) -> dict[str, Any]:
    names = np.array(list(data.samples), dtype=object)[sample_of_each_row(data)[rows]]
    return {"observation": np.arange(len(rows)), "sample_name": ("observation", names)}


def _observed(data: Samples) -> "xr.Dataset":
    import xarray as xr

    counts = stacked(data, "counts")
    is_huge = counts.sum() > max(MAX_LISTED, len(counts))
    rows = np.arange(len(counts)) if is_huge else row_of_each_observation(data)
    # Coordinates, because predictive checks look for a replicate of every variable.
    coords = _observation_coords(data, rows)
    if (censoring := stacked(data, "censoring")).any():
        coords["censoring"] = "observation", censoring[rows]
    if is_huge:
        coords["count"] = "observation", counts
    columns = stacked(data, "values")[rows].reshape(len(rows), -1).T
    named = zip(_variable_names(data), columns, strict=True)
    return xr.Dataset({name: ("observation", column) for name, column in named}, coords)


def _empty_pointwise(state: FitState, n_variables: int) -> FloatArray:
    """By draw, observation and variable."""
    n_draws = state.theta[..., 0].size
    n_observations = int(stacked(state.problem.data, "counts").sum())
    if n_draws * n_observations * n_variables > MAX_POINTWISE_CELLS or n_observations > MAX_LISTED:
        raise InputError(
            f"{n_draws:,} draws of {n_observations:,} observations are over the limit, which is "
            f"{MAX_LISTED:,} observations and {MAX_POINTWISE_CELLS:,} values in all. "
            "Fit with fewer draws, or to a subsample."
        )
    return np.empty((n_draws, n_observations, n_variables))


def _chunks(state: FitState, cells_per_draw: int) -> Iterator[tuple[slice, FloatArray, FloatArray]]:
    """Some draws at a time: which they are, their parameters, and every sample's shares."""
    layout = state.problem.layout
    theta = state.theta.reshape(-1, layout.size)
    size = max(1, _CHUNK_CELLS // cells_per_draw)
    for start in range(0, len(theta), size):
        rows = slice(start, start + size)
        yield rows, theta[rows], sample_shares(layout, theta[rows])


def _pointwise(state: FitState, names: Sequence[str], values: FloatArray) -> "xr.Dataset":
    import xarray as xr

    data = state.problem.data
    coords = {**_draw_coords(state), **_observation_coords(data, row_of_each_observation(data))}
    shaped = values.reshape(*state.theta.shape[:2], *values.shape[1:])
    dims = (*_DRAW, "observation")
    return xr.Dataset({name: (dims, shaped[..., i]) for i, name in enumerate(names)}, coords)
