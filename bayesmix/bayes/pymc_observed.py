"""The data as one observed variable of a PyMC model, with an entry for each observation."""

import warnings
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.tensor.math import Sum
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.rewriting.basic import register_canonicalize

from bayesmix.bayes import observations
from bayesmix.bayes.groups import MEASUREMENT
from bayesmix.bayes.pymc_names import unused, unused_dimension
from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError
from bayesmix.model.likelihood import HIGH, LOW
from bayesmix.model.problem import Problem
from bayesmix.samplers import pymc_graph
from bayesmix.samplers.pymc_graph import Tensor
from bayesmix.warnings import BayesmixWarning

_NAME = "likelihood"


def observe(
    model: Any, problem: Problem, location: Tensor, spread: Tensor, log_shares: Tensor
) -> None:
    """Add the likelihood. It takes what `pymc_graph.pointwise` does, with the shares stacked."""
    name, counts = unused(model, _NAME), observations.stacked(problem.data, "counts")
    if (size := int(counts.sum())) > max(observations.MAX_LISTED, len(counts)):
        warnings.warn(
            f"{size:,} observations are too many to list one by one (the limit is "
            f"{observations.MAX_LISTED:,}), so the likelihood is a Potential. pm.sample works, but "
            "predictive sampling and the pointwise log-likelihood need a subsample.",
            BayesmixWarning,
            stacklevel=3,
        )
        pm.Potential(name, (counts * _by_row(problem, location, spread, log_shares)).sum())
        return
    dims, signature = [unused_dimension(model, "observation")], "(k),(k),(k,s)->()"
    if problem.layout.n_columns > 1:
        dims, signature = [*dims, MEASUREMENT], "(k,d),(k,d,d),(k,s)->(d)"
    model.add_coord(dims[0], length=size)
    distribution = _Observations(problem, name="Mixture", signature=signature, dtype="float64")
    rng = pytensor.shared(np.random.default_rng())  # PyMC seeds it before each use
    variable = distribution.make_node(rng, (size,), location, spread, log_shares).outputs[1]
    # As a constant, because PyMC would impute the missing cells of an array, which are summed out.
    model.register_rv(variable, name, observed=pt.constant(_values(problem)), dims=tuple(dims))


class _Observations(RandomVariable):
    """Each observation, from its own sample's mixture of the groups, as it would be recorded."""

    __props__ = (*RandomVariable.__props__, "problem")
    _print_name = ("Mixture", r"\operatorname{Mixture}")

    def __init__(self, problem: Problem, **options: Any) -> None:
        super().__init__(**options)
        self.problem = problem

    def __str__(self) -> str:
        return "Mixture_rv"  # PyTensor's would print all of the data

    def _supp_shape_from_params(self, dist_params: Any, param_shapes: Any = None) -> tuple[int]:
        return (self.problem.layout.n_columns,)

    def rng_fn(self, rng: np.random.Generator, *given: Any) -> FloatArray:
        location, spread, log_shares, _ = given  # each leads with an axis of length 1
        if self.problem.layout.n_columns > 1:
            roots = np.linalg.cholesky(spread)
        else:
            location, roots = location[..., None], np.exp(spread)[..., None, None]
        return observations.replicates(self.problem, location, roots, np.exp(log_shares).mT, rng)[0]


@_logprob.register(_Observations)
def _log_probability(op: _Observations, values: Any, *inputs: Tensor, **options: Any) -> Tensor:
    (value,), problem, parameters = values, op.problem, inputs[2:]
    if not (isinstance(value, Constant) and np.array_equal(value.data, _values(problem), True)):
        raise InputError(
            "The likelihood belongs to the data that pymc_model was given, with their ties, limits "
            "and missing cells. For other values, call pymc_model with those."
        )
    terms = _by_row(problem, *(parameter.squeeze(0) for parameter in parameters))
    rows = pt.constant(observations.row_of_each_observation(problem.data))
    inner = terms.type(), rows.type()
    return _ForEachObservation([*inner], [inner[0][inner[1]]])(terms, rows)


def _values(problem: Problem) -> FloatArray:
    data = problem.data
    return observations.stacked(data, "values")[observations.row_of_each_observation(data)]


def _by_row(problem: Problem, location: Tensor, spread: Tensor, log_shares: Tensor) -> Tensor:
    """The log-likelihood of each distinct row, in the user's units."""
    arrays = {k: pt.as_tensor_variable(v) for k, v in pymc_graph.arrays_of(problem).items()}
    structure = pymc_graph.structure_of(problem)
    terms = pt.concatenate(pymc_graph.pointwise(structure, arrays, location, spread, log_shares))
    if problem.has_intervals:  # which come last
        points = np.hstack(problem.samples)
        terms = terms[np.argsort(points[LOW] < points[HIGH], kind="stable").argsort()]
    return terms + observations.log_jacobians(problem)


class _ForEachObservation(OpFromGraph):
    """``terms[rows]``, as an operation of its own that the rewrite below can recognise."""


@register_canonicalize
@node_rewriter([Sum])
def _sum_by_counts(fgraph: Any, node: Any) -> list[Tensor] | None:
    """Samplers want only the total, in which tied observations should cost one term."""
    source = node.inputs[0].owner
    if source is None or not isinstance(source.op, _ForEachObservation) or node.outputs[0].ndim:
        return None
    terms, rows = source.inputs
    if not isinstance(rows, Constant):
        return None
    return [(np.bincount(rows.data).astype(float) * terms).sum()]
