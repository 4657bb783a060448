"""A family's likelihood of the measurements themselves, for the observed variable in PyMC."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from bayesmix.bayes import observations, pymc_graph
from bayesmix.bayes.pymc_graph import Tensor
from bayesmix.bayes.pymc_observed import Rows
from bayesmix.core.arrays import FloatArray
from bayesmix.model.points.points import HIGH, LOW
from bayesmix.model.problem import Problem


@dataclass(frozen=True, eq=False)
class FamilyLikelihood:
    """In the user's units. It takes what `pymc_graph.pointwise` does, with the shares stacked."""

    problem: Problem

    @property
    def signature(self) -> str:
        is_joint = self.problem.layout.n_columns > 1
        return "(k,d),(k,d,d),(k,s)->(d)" if is_joint else "(k),(k),(k,s)->()"

    @cached_property
    def rows(self) -> Rows:
        values, counts = (observations.stacked(self.problem.data, f) for f in ("values", "counts"))
        return Rows(values, counts, np.arange(len(counts)))

    def terms(self, *parameters: Tensor) -> Tensor:
        problem = self.problem
        arrays = {k: pt.as_tensor_variable(v) for k, v in pymc_graph.arrays_of(problem).items()}
        structure = pymc_graph.structure_of(problem)
        terms = pt.concatenate(pymc_graph.pointwise(structure, arrays, *parameters))
        if problem.has_intervals:  # which come last
            points = np.hstack(problem.samples)
            terms = terms[np.argsort(points[LOW] < points[HIGH], kind="stable").argsort()]
        return terms + observations.log_jacobians(problem)

    def replicates(self, rng: np.random.Generator, *parameters: FloatArray) -> FloatArray:
        location, spread, log_shares = parameters
        if self.problem.layout.n_columns > 1:
            roots = np.linalg.cholesky(spread)
        else:
            location, roots = location[..., None], np.exp(spread)[..., None, None]
        return observations.replicates(self.problem, location, roots, np.exp(log_shares).mT, rng)
