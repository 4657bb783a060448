"""A fit as the labelled datasets that ArviZ reads."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmix.bayes.state import FitState
from bayesmix.core.arrays import FloatArray, IntArray
from bayesmix.core.errors import InputError
from bayesmix.core.limits import MAX_POINTWISE_CELLS
from bayesmix.model.likelihood import HIGH, LOW
from bayesmix.model.pointwise import log_densities

if TYPE_CHECKING:
    import xarray as xr

_DRAW = ("chain", "draw")
# Beyond this, observed_data lists distinct values with counts, so that a huge count costs one row.
_MAX_LISTED = 5_000_000
_LARGEST = 1e100  # of a replicate, so that its square is finite


def standard_groups(state: FitState) -> dict[str, "xr.Dataset"]:
    import xarray as xr

    location, scale = state.locations_and_scales
    posterior = xr.Dataset(
        {"mu": ((*_DRAW, "group"), location), "sigma": ((*_DRAW, "group"), scale)},
        {**_draw_coords(state), "group": list(state.problem.data.names)},
    )
    posterior.attrs = {
        "inference_library": "bayesmix",
        "inference_library_version": state.settings.version,
        "family": state.problem.family.name,
        "transform": str(state.problem.transform),
        "sampler": state.sampler["name"],
    }
    stats = {name: (_DRAW, np.array(values)) for name, values in state.statistics.items()}
    found = {"posterior": posterior, "observed_data": _observed(state)}
    if stats:
        found["sample_stats"] = xr.Dataset(stats, _draw_coords(state))
    if state.estimates:
        names = list(state.estimates)
        shares = xr.DataArray(state.shares[..., 0], {"mixture": names}, (*_DRAW, "mixture"))
        posterior["proportion"] = shares if names[1:] else shares.isel(mixture=0, drop=True)
    return found


def posterior_predictive(state: FitState, rng: np.random.Generator) -> "xr.Dataset":
    """A replicate of every observation for each draw, recorded as the data were."""
    location, scale, shares = _flat_parameters(state)
    sample, transform = _sample_of_each_observation(state), state.problem.transform
    # A power transform can have a bounded range, and what lies beyond it is no measurement.
    ends = transform.forward(np.array([-_LARGEST, _LARGEST]))
    with np.errstate(over="ignore"):
        low, high = (state.problem.family.cdf((end - location) / scale) for end in ends)
    out = np.empty((len(location), len(sample)))
    for rows in _chunks(out):
        second = (rng.random(out[rows].shape) >= shares[rows][:, sample]).astype(int)
        mu, sigma, start, span = (
            np.take_along_axis(p[rows], second, axis=1) for p in (location, scale, low, high - low)
        )
        standard = state.problem.family.quantile(start + span * rng.random(second.shape))
        out[rows] = _as_recorded(state, transform.inverse(mu + sigma * standard))
    return _pointwise(state, out)


def _as_recorded(state: FitState, replicates: FloatArray) -> FloatArray:
    """Rounded to the data's resolution, and held at a limit that applies to all of the data."""
    values, censoring = _column(state, "values"), _column(state, "censoring")
    low, high = (
        end if set(values[censoring == side].tolist()) == {end} else side * np.inf
        for side, end in ((-1, values.min()), (1, values.max()))
    )
    recorded = replicates
    if step := state.problem.data.resolution:
        origin = values[censoring == 0][0]
        recorded = origin + step * np.rint((replicates - origin) / step)
    return np.select([replicates < low, replicates > high], [low, high], recorded.clip(low, high))


def log_likelihood(state: FitState) -> "xr.Dataset":
    """The log-likelihood of every observation, in the user's units, for each draw."""
    problem, shares = state.problem, _flat_parameters(state)[2]
    theta = state.theta.reshape(len(shares), -1)
    points = np.hstack(problem.samples)
    sample = np.repeat(np.arange(len(problem.samples)), [p.shape[1] for p in problem.samples])
    exact = points[LOW] == points[HIGH]
    jacobian = np.zeros(len(exact))
    jacobian[exact] = problem.log_jacobians(_column(state, "values")[exact])
    counts = _column(state, "counts")
    out = np.empty((len(theta), counts.sum()))
    for rows in _chunks(out):
        logs = log_densities(problem, points, theta[rows])
        share = shares[rows][:, sample]
        with np.errstate(divide="ignore"):
            mixed = np.logaddexp(logs[:, 0] + np.log(share), logs[:, 1] + np.log1p(-share))
        out[rows] = np.repeat(mixed + jacobian, counts, axis=1)
    return _pointwise(state, out)


def _draw_coords(state: FitState) -> dict[str, IntArray]:
    return {name: np.arange(n) for name, n in zip(_DRAW, state.theta.shape, strict=False)}


def _column(state: FitState, field: str) -> Any:
    return np.concatenate(
        [getattr(sample, field) for sample in state.problem.data.samples.values()]
    )


def _sample_of_each_observation(state: FitState) -> IntArray:
    sizes = [sample.size for sample in state.problem.data.samples.values()]
    return np.repeat(np.arange(len(sizes)), sizes)


def _observation_coords(state: FitState, sample: IntArray) -> dict[str, Any]:
    names = np.array(list(state.problem.data.samples), dtype=object)
    return {"observation": np.arange(len(sample)), "sample_name": ("observation", names[sample])}


def _observed(state: FitState) -> "xr.Dataset":
    import xarray as xr

    counts = _column(state, "counts")
    # Coordinates, because predictive checks look for a replicate of every variable.
    columns = {}
    if (censoring := _column(state, "censoring")).any():
        columns["censoring"] = censoring
    if counts.sum() > max(_MAX_LISTED, len(counts)):
        columns["count"], counts = counts, np.ones_like(counts)
    lengths = [len(sample.values) for sample in state.problem.data.samples.values()]
    sample = np.repeat(np.repeat(np.arange(len(lengths)), lengths), counts)
    coords = {name: ("observation", np.repeat(c, counts)) for name, c in columns.items()}
    values = ("observation", np.repeat(_column(state, "values"), counts))
    return xr.Dataset({"value": values}, {**_observation_coords(state, sample), **coords})


def _flat_parameters(state: FitState) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Locations, scales and the share of the first group in every sample, one row per draw."""
    n_draws, n_observations = state.theta[..., 0].size, int(_column(state, "counts").sum())
    if n_draws * n_observations > MAX_POINTWISE_CELLS or n_observations > _MAX_LISTED:
        raise InputError(
            f"{n_draws:,} draws of {n_observations:,} observations are over the limit, which is "
            f"{_MAX_LISTED:,} observations and {MAX_POINTWISE_CELLS:,} values in all. "
            "Fit with fewer draws, or to a subsample."
        )
    location, scale = state.problem.locations_and_scales(state.theta.reshape(n_draws, -1))
    labelled = np.tile([1.0, 0.0], (n_draws, 1))
    return (
        location,
        scale,
        np.hstack([labelled, state.shares[..., 0].reshape(n_draws, len(state.estimates))]),
    )


def _chunks(out: FloatArray) -> list[slice]:
    size = max(1, 500_000 // out.shape[1])
    return [slice(start, start + size) for start in range(0, len(out), size)]


def _pointwise(state: FitState, values: FloatArray) -> "xr.Dataset":
    import xarray as xr

    coords = {
        **_draw_coords(state),
        **_observation_coords(state, _sample_of_each_observation(state)),
    }
    shaped = values.reshape(*state.theta.shape[:2], -1)
    return xr.Dataset({"value": ((*_DRAW, "observation"), shaped)}, coords)
