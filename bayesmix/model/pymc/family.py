"""A family's model: the groups' parameters, the shares, and the observed variable."""

from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.model.observations import MEASUREMENT, pair_labels
from bayesmix.model.problem import Problem
from bayesmix.model.pymc import priors
from bayesmix.model.pymc.algebra import Tensor
from bayesmix.model.pymc.by_row import with_shares
from bayesmix.model.pymc.likelihood import FamilyLikelihood
from bayesmix.model.pymc.names import add_dimension, checked_shape, recorded
from bayesmix.model.pymc.observed import observe
from bayesmix.model.pymc.shares import ROUNDING


class UserVariables(NamedTuple):
    """Those that replace the usual priors."""

    mu: Tensor = None
    sigma: Tensor = None
    correlation: Tensor = None
    shares: Tensor = None


def add_family(
    model: Any,
    problem: Problem,
    start: FloatArray,
    held: FloatArray | None,
    counts: tuple[float, ...],
    user: UserVariables,
    dimension: str | None = None,
) -> Any:
    """The model, with the family added. The shares are ``held``, or have a prior of ``counts``."""
    data, parts = problem.data, _Parts(model, problem, user, start, dimension or "group")
    add_dimension(model, parts.group, data.names)
    if len(data.columns) > 1:
        add_dimension(model, MEASUREMENT, data.columns)
        add_dimension(model, "pair", pair_labels(data.columns))
    with model:
        location = (parts.mu() - problem.centre) / problem.unit
        scale = parts.sigma() / problem.unit
        spread = pt.log(scale)
        if len(data.columns) > 1:
            size = pt.exp(spread)  # NaN if negative, which would otherwise turn correlations round
            spread = parts.correlation(scale) * size[:, None] * size[..., None]
        mixtures = [*data.mixtures.values()]
        likelihood, shares = with_shares(
            model, FamilyLikelihood(problem), data, mixtures, counts, user.shares, dimension, held
        )
        observe(model, likelihood, location, spread, shares)
    return model


class _Parts(NamedTuple):
    """Adds each of the groups' parameters to the model, and gives it for every group."""

    model: Any
    problem: Problem
    user: UserVariables
    start: FloatArray
    group: str

    @property
    def dims(self) -> tuple[str, ...]:
        return (self.group, MEASUREMENT) if self.problem.layout.n_columns > 1 else (self.group,)

    def mu(self) -> Tensor:
        if self.user.mu is not None:
            return self._adopt("mu", self.user.mu, is_common=False)
        location, scale = self.problem.locations_and_scales(self.start)
        table = self.problem.priors.location.reshape(2, *location.shape)
        return priors.locations(self.model, table, location, scale, self.dims)

    def sigma(self) -> Tensor:
        is_common = self.problem.layout.has_equal_scales
        if self.user.sigma is not None:
            return self._adopt("sigma", self.user.sigma, is_common)
        scale = self.problem.locations_and_scales(self.start)[1]
        table = self.problem.priors.scale.reshape(2, *scale.shape)
        if not is_common:
            return priors.scales(self.model, "sigma", table, scale, self.dims)
        common = priors.scales(self.model, "common_sigma", table[:, 0], scale[0], self.dims[1:])
        return recorded(self.model, "sigma", common, self.dims)

    def correlation(self, scale: Tensor) -> Tensor:
        """As matrices, with a first axis of the groups unless they have one in common."""
        layout, dims, given = self.problem.layout, (self.group, "pair"), self.user.correlation
        d, start = layout.n_columns, layout.correlations(self.start)
        if given is not None:
            shapes = [(d, d)] if layout.has_equal_scales else [(d, d), start.shape]
            remedy = f"Give it the shape {' or '.join(map(str, shapes))}."
            checked_shape("correlation", given, shapes, remedy)
            if self.model.name_for("correlation") in self.model.named_vars:
                raise InputError("Give your matrix another name: correlation will list its pairs.")
            recorded(self.model, "correlation", given[..., *np.triu_indices(d, 1)], dims)
            is_sound = (abs(given - given.mT) + abs(given - 1) * np.eye(d) < ROUNDING).all()
            return check_parameters(
                given, is_sound, msg="correlation is symmetric, with diagonal 1"
            )
        is_uniform = self.problem.priors.on_scales | (self.user.sigma is not None)
        if layout.has_equal_scales:
            pairs = priors.correlations(
                self.model, "common_correlation", is_uniform[0], start[0], dims[1:]
            )
            recorded(self.model, "correlation", pairs, dims)
        else:
            is_pooled = self.problem.priors.pooled and self.user.sigma is None
            pooled = (self.problem.priors.pooling, scale) if is_pooled else None
            pairs = priors.correlations(self.model, "correlation", is_uniform, start, dims, pooled)
        return priors.as_matrices(pairs, d)

    def _adopt(self, name: str, given: Tensor, is_common: bool) -> Tensor:
        n_groups, d, *_ = self.problem.layout
        row = (d,) if d > 1 else ()
        remedy = "Give it a single value"
        if d > 1:
            remedy += f", or one for each column ({d})"
        if is_common:
            checked_shape(name, given, [(), row], f"{remedy}, since the scales are equal.")
        else:
            each = f"group and column ({n_groups} by {d})" if d > 1 else f"group ({n_groups})"
            remedy += f", or one for each {each}."
            checked_shape(name, given, [(), row, (n_groups, *row)], remedy)
        if d > 1 and tuple(self.model.named_vars_to_dims.get(given.name, ())) == (self.group,):
            raise InputError(
                f"{name} runs along {self.group}, but its last axis must be the columns."
            )
        return recorded(self.model, name, given, self.dims)
