"""The shares in a PyMC model: held, under their own prior, or a user's variable."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters

from bayesmix.core.arrays import FloatArray
from bayesmix.data.samples import Samples, listed_order
from bayesmix.model.pymc.algebra import Tensor
from bayesmix.model.pymc.names import add_dimension, checked_shape, recorded, unused

ROUNDING = 1e-6  # in a sum or a diagonal that should be 1
NO_SHARE = np.float64(-1e200)  # the log of a share of 0: below any density, yet finite
_BY_ROW = "For one for each row, read the data with their covariates."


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
    return _after_labelled(logs, n_mixtures)


def log_row_shares(given: Tensor, n_groups: int, n_rows: int) -> Tensor:
    """The same, with a sample for each unlabelled row. They are too many to record."""
    if n_groups == 2:
        return _after_labelled([pt.log(given), pt.log1p(-given)], n_rows)
    return _after_labelled([pt.log(_adding_up(given))[:, k] for k in range(n_groups)], n_rows)


def is_by_row(given: Tensor, data: Samples) -> bool:
    """Whether a user's shares are one for each row of ``data.covariates``."""
    if not all(mixture.covariates for mixture in data.mixtures.values()):
        return False
    of_one = (len(data.names),) if len(data.names) > 2 else ()
    shapes = [of_one, (len(data.mixtures), *of_one), (len(listed_order(data)), *of_one)]
    remedy = f"Give it the shape {shapes[-1]}, for the rows of data.covariates."
    return checked_shape("proportion", given, shapes, remedy) not in shapes[:2]


def _after_labelled(logs: list[Tensor], n_mixtures: int) -> Tensor:
    labelled = np.where(np.eye(len(logs)), 0.0, NO_SHARE)
    mixed = [pt.broadcast_to(pt.maximum(log, NO_SHARE), (n_mixtures,)) for log in logs]
    return pt.stack([pt.concatenate(parts) for parts in zip(labelled, mixed, strict=True)])


def _proportion(model: Any, counts: tuple[float, ...], given: Tensor, n_mixtures: int) -> Tensor:
    dims = ("mixture",) if n_mixtures > 1 else ()
    if given is None:
        return pm.Beta(unused(model, "proportion"), *counts, dims=dims or None)
    remedy = f"Give it a single value, or one for each mixture ({n_mixtures:,}). {_BY_ROW}"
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
    remedy = (
        f"Give it a share for each group ({n_groups}), or such a row for each mixture. {_BY_ROW}"
    )
    checked_shape("proportion", given, [(n_groups,), (n_mixtures, n_groups)], remedy)
    recorded(model, "share", given, dims)
    return _adding_up(given)


def _adding_up(given: Tensor) -> Tensor:
    return check_parameters(given, abs(given.sum(axis=-1) - 1) < ROUNDING, msg="shares add up to 1")
