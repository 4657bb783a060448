"""The shares in a PyMC model: held, under their own prior, or a user's variable."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters

from bayesmix.core.arrays import FloatArray
from bayesmix.data.samples import Samples
from bayesmix.model.pymc.algebra import Tensor
from bayesmix.model.pymc.names import add_dimension, checked_shape, recorded, unused

ROUNDING = 1e-6  # in a sum or a diagonal that should be 1
_NO_SHARE = np.float64(-1e200)  # the log of a share of 0: below any density, yet finite


def log_shares(
    model: Any,
    data: Samples,
    counts: tuple[float, ...],
    given: Tensor | None,
    dimension: str | None,
    held: FloatArray | None = None,
) -> Tensor:
    """By group and sample. ``counts`` are the prior's, unless the user has ``given`` a variable."""
    n_groups, n_mixtures = len(data.names), len(data.mixtures)
    if n_mixtures > 1 or (n_mixtures and n_groups > 2):
        add_dimension(model, "mixture", list(data.mixtures))
    if held is not None or n_mixtures == 0:
        with np.errstate(divide="ignore"):
            logs = list(np.log(np.ones((0, n_groups)) if held is None else held).T)
    elif n_groups == 2:
        first = _proportion(model, counts, given, n_mixtures)
        # Taken before broadcasting, so that PyTensor can cancel these against a logistic link.
        logs = [pt.log(first), pt.log1p(-first)]
    else:
        add_dimension(model, component := dimension or "component", data.names)
        whole = pt.log(_share(model, counts, given, n_mixtures, component))
        logs = [whole[..., k] for k in range(n_groups)]
    labelled = np.where(np.eye(n_groups), 0.0, _NO_SHARE)
    mixed = [pt.broadcast_to(pt.maximum(log, _NO_SHARE), (n_mixtures,)) for log in logs]
    return pt.stack([pt.concatenate(parts) for parts in zip(labelled, mixed, strict=True)])


def _proportion(model: Any, counts: tuple[float, ...], given: Tensor, n_mixtures: int) -> Tensor:
    dims = ("mixture",) if n_mixtures > 1 else ()
    if given is None:
        return pm.Beta(unused(model, "proportion"), *counts, dims=dims or None)
    remedy = f"Give it a single value, or one for each mixture ({n_mixtures:,})."
    checked_shape("proportion", given, [(), (n_mixtures,)], remedy)
    is_adopted = model.named_vars.get(model.name_for("proportion")) is given
    recorded(model, "proportion", given if dims or is_adopted else given.reshape(()), dims)
    return given


def _share(
    model: Any, counts: tuple[float, ...], given: Tensor, n_mixtures: int, component: str
) -> Tensor:
    n_groups, dims = len(counts), ("mixture", component)
    if given is None:
        return pm.Dirichlet(unused(model, "share"), np.tile(counts, (n_mixtures, 1)), dims=dims)
    remedy = f"Give it a share for each group ({n_groups}), or such a row for each mixture."
    checked_shape("proportion", given, [(n_groups,), (n_mixtures, n_groups)], remedy)
    recorded(model, "share", given, dims)
    return check_parameters(given, abs(given.sum(axis=-1) - 1) < ROUNDING, msg="shares add up to 1")
