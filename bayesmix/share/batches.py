"""The drift between years, sites or plates, carried from the labelled rows to a mixture's batch.

Each batch has mean scores of its own, which vary about those of all the labelled rows. Those of
the mixture's batch get the t predictive of that variation, less the part that is sampling error.
Any labelled rows of its own then count as far as they are precise. Working on the scores takes in
changes of spread and shape as well as of location, and groups that drift together stay together.
"""

import zlib
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.special import chdtr, chdtri, ndtri

from bayesmix.core.arrays import FloatArray, matrix_power
from bayesmix.data.sample import Sample, has_columns, in_frame, take_rows
from bayesmix.data.turnbull import Distribution
from bayesmix.data.units import FEW_UNITS, effective_size
from bayesmix.share.batch_spread import BatchedGroup, BatchSpread, largest_drift, spreads_of
from bayesmix.share.equation import Departure, Equation
from bayesmix.share.logistic import contrasts
from bayesmix.share.means import Means, Scored
from bayesmix.share.posterior import MixturePosterior

_BEYOND_SEEN = 1.5  # how much further than any labelled batch a new one may lie, unremarked
# When a batch's own labels have this much weight, a score that is fitted to them alone is better.
_STANDS_ALONE = 0.85


class Batches:
    def __init__(self, groups: Sequence[Sample], n_draws: int) -> None:
        self._groups, self._n_draws = groups, n_draws
        self._names = sorted({name for group in groups for name in group.batches or ()})
        self._batched = [BatchedGroup(group, self._names) for group in groups]

    def carried_to(
        self,
        batch: str,
        mixture: MixturePosterior,
        refit: Callable[[Sequence[Sample]], MixturePosterior],
    ) -> MixturePosterior:
        """For a mixture from this batch. ``refit`` gives its posterior beside other groups."""
        pooled = mixture.changed(partial(self._from_all, batch))
        own = [rows for group in self._groups if (rows := (group.batches or {}).get(batch))]
        departure = pooled.strata[0].departure
        assert departure is not None
        is_enough = sum(effective_size(rows) >= FEW_UNITS for rows in own) == len(self._groups)
        if is_enough and departure.own.mean() > _STANDS_ALONE:
            alone = refit(own).changed(partial(self._from_own, batch))
            return alone if alone.n_normals == pooled.n_normals else pooled
        return pooled

    def _from_all(self, batch: str, equation: Equation) -> Equation:
        spreads = spreads_of(self._batched, equation)
        weight, gap = np.zeros((len(spreads), 1, 1)), np.zeros((len(spreads), len(spreads), 1))
        scored, columns = [*equation.means.samples[:-1]], equation.patterns[0].classifier.columns
        for k, (group, spread) in enumerate(zip(self._groups, spreads, strict=True)):
            if (rows := _with_columns(group, batch, columns)) is not None:
                scored[k] = Scored(rows.sample, rows.row_scores(equation.score(0, rows.values)))
                noise = spread.within / effective_size(rows.sample)
                weight[k] = spread.between / (spread.between + noise)
                gap[k, :, 0] = spread.gaps[:, self._names.index(batch)]
        draws = (1 - weight) * self._predicted(batch, spreads, equation.estimate)
        if weight.any():
            draws += weight * (gap + self._errors(batch, equation.means.with_groups(scored)))
        unseen = (np.array([own.mean for own in spreads]) - equation.means.observed[:-1])[..., None]
        return equation.departing(Departure(weight, unseen + weight * gap, unseen + draws))

    def _from_own(self, batch: str, equation: Equation) -> Equation:
        ones = np.ones((len(self._groups), 1, 1))
        return equation.departing(Departure(ones, 0 * ones, self._errors(batch, equation.means)))

    def _predicted(
        self, batch: str, spreads: Sequence[BatchSpread], shares: FloatArray
    ) -> FloatArray:
        """Draws of a new batch's gaps, with the covariance of the labelled ones.

        The error of their mean and of their spread is the same for every new batch.
        """
        n_groups = len(spreads)
        shared, shape = np.random.default_rng(0), (n_groups**2, self._n_draws)
        of_new, of_mean = _normals(_generator(batch), shape), _normals(shared, shape)
        uniforms = (shared.permutation(self._n_draws) + 0.5) / self._n_draws
        gaps = np.array([spread.gaps * np.sqrt(spread.weights) for spread in spreads])
        flat = gaps.reshape(n_groups**2, -1)
        roots = matrix_power(flat @ flat.T, 0.5).reshape(n_groups, n_groups, -1)
        # Sampling error is each group's own, so it is a smaller part of their blend.
        seen = float((np.tensordot(shares, gaps, 1) ** 2).sum())
        noise = float(shares**2 @ [spread.noise for spread in spreads]) / max(seen, 1e-300)
        return np.array(
            [
                own
                @ (of_new + np.linalg.norm(batched.parts) * of_mean)
                * _scale(spread.degrees, min(noise, 1e3), uniforms)
                for own, spread, batched in zip(roots, spreads, self._batched, strict=True)
            ]
        )

    def _errors(self, batch: str, means: Means) -> FloatArray:
        """Draws of the error of a batch's own labelled means, which no other batch shares."""
        n_groups = len(self._groups)
        normals = _normals(_generator(f"own {batch}"), (n_groups, n_groups - 1, self._n_draws))
        draws = means.posterior.draw(slice(-1), contrasts(n_groups) @ normals)
        return draws - means.observed[:-1, :, None]


def pieces(mixture: Sample, name: str) -> dict[str, Sample]:
    """A mixture's rows by batch. One that names none is a batch of its own."""
    if not mixture.batches:
        return {f"\n{name}": mixture}
    frame = mixture.design.frame if mixture.design else {}
    return {batch: in_frame(own, frame) for batch, own in mixture.batches.items()}


def usual_drift(groups: Sequence[Sample]) -> float:
    """In SDs: how far a mixture may lie from the labelled rows, and be like another batch."""
    return _BEYOND_SEEN * max(map(largest_drift, groups))


def _scale(degrees: float, noise: float, uniforms: FloatArray) -> FloatArray:
    """Draws of the SD between batches, over that which was seen. It cannot be less than 0."""
    possible = max(chdtr(degrees, degrees / max(noise, 1e-300)), 1e-9)
    return np.sqrt((degrees / chdtri(degrees, 1 - uniforms * possible) - noise).clip(0))


def _with_columns(group: Sample, batch: str, columns: Sequence[int]) -> Distribution | None:
    if (own := (group.batches or {}).get(batch)) is None:
        return None
    rows = has_columns(own.values, columns)
    return Distribution(take_rows(own, rows)) if rows.any() else None


def _generator(name: str) -> np.random.Generator:
    return np.random.default_rng([1, zlib.crc32(name.encode(errors="replace"))])


def _normals(rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
    """Spread evenly along the last axis."""
    quantiles = ndtri((np.arange(shape[-1]) + 0.5) / shape[-1])
    return rng.permuted(np.broadcast_to(quantiles, shape), axis=-1)
