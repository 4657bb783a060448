"""Names and dimensions in a PyMC model that may already hold a user's own."""

import itertools
from collections.abc import Sequence
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayesmix.core.errors import InputError
from bayesmix.core.text import listing
from bayesmix.model.pymc.algebra import Tensor


def unused(model: Any, name: str) -> str:
    if model.name_for(name) in model.named_vars:
        raise InputError(
            f"The model already has a variable called {name}. Rename it, or if it is your prior "
            "for mu, sigma or proportion, pass it to pymc_model under that name."
        )
    return name


def unused_dimension(model: Any, name: str) -> str:
    candidates = itertools.chain([name], (f"{name}_{i}" for i in itertools.count(2)))
    return next(
        candidate for candidate in candidates if candidate not in {*model.coords, *model.named_vars}
    )


def add_dimension(model: Any, name: str, labels: Sequence[str]) -> None:
    if name not in model.coords:
        model.add_coord(name, list(labels))
    elif [str(label) for label in model.coords[name] or ()] != list(labels):
        raise InputError(
            f"The model's dimension {name} must have the labels {listing(labels)}, in that order."
        )


def checked_shape(
    name: str, given: Tensor, shapes: Sequence[tuple[int, ...]], remedy: str
) -> tuple[int, ...]:
    if not isinstance(given, pt.TensorVariable):
        raise InputError(f"{name} must be a PyMC variable, such as pm.Normal(...), not {given!r}.")
    shape = given.type.shape
    if None in shape:
        shape = tuple(given.shape.eval(mode="FAST_COMPILE").tolist())
    if shape not in shapes:
        raise InputError(f"{name} has shape {shape}. {remedy}")
    return shape


def recorded(model: Any, name: str, value: Tensor, dims: Sequence[str]) -> Tensor:
    """The value along all of these dimensions, in the model under its usual name."""
    full = pt.broadcast_to(value, [len(model.coords[dim]) for dim in dims]) if dims else value
    if model.named_vars.get(model.name_for(name)) is not value:
        pm.Deterministic(unused(model, name), full, dims=tuple(dims) or None)
    return full
