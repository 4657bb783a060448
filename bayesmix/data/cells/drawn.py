"""How each row was drawn and what goes with it, gathered into cells of rows that are alike."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesmix.core.arrays import BoolArray, IntArray
from bayesmix.core.errors import InputError
from bayesmix.data.cells import row_checks as checked
from bayesmix.data.cells.covariates import (
    Covariates,
    Listed,
    checked_covariates,
    is_factor,
    names_in,
)
from bayesmix.data.cells.design import NO_STRATUM, Clusters, Design, count_units, nested
from bayesmix.data.cells.ties import merge_ties


class Drawn:
    """Those arguments of a `Sample`, checked."""

    def __init__(
        self,
        counts: IntArray,
        clusters: Any,
        weights: Any,
        strata: Any,
        replicates: Any,
        covariates: Any,
    ) -> None:
        self._counts, n_rows = counts, len(counts)
        self._clusters = None if clusters is None else checked.labels("cluster", clusters, n_rows)
        self.records = None if covariates is None else checked_covariates(covariates, n_rows)
        self._is_survey = weights is not None or strata is not None
        self.is_simple = clusters is None and covariates is None and not self._is_survey
        self.is_sampled = counts > 0
        if replicates is not None and (
            weights is None or strata is not None or clusters is not None
        ):
            raise InputError(
                "Replicate weights go with the survey's weights, in place of its strata and "
                "clusters. Give the weights, and leave those out."
            )
        if not self._is_survey:
            return
        self._weights = np.ones(n_rows) if weights is None else checked.weights(weights, n_rows)
        self.is_sampled &= self._weights > 0
        self._factors = None
        if replicates is not None:
            self._factors = checked.replicate_factors(replicates, self._weights)
        self._strata = np.full(n_rows, NO_STRATUM)
        if strata is not None:
            self._strata = checked.labels("stratum", strata, n_rows)
            if self._clusters is not None:
                self._clusters = nested(self._strata, self._clusters)

    def cells(self, kept: BoolArray, row: IntArray) -> dict[str, Any]:
        """The sample's fields of cells, given the distinct row that each kept one became."""
        drawn: dict[str, Any] = {"clusters": None}
        if self.is_simple:
            return drawn
        keys: list[NDArray[Any]] = [row]
        if self._clusters is not None:
            labels, cluster = np.unique(self._clusters[kept], return_inverse=True)
            keys.insert(0, cluster)
        if self._is_survey:
            strata, stratum = np.unique(self._strata[kept], return_inverse=True)
            keys += [weights := self._weights[kept], stratum]
            if (factors := self._factors) is not None:
                # One irrational blend tells rows apart as all the replicates would.
                factors = factors[kept]
                keys.append((factors @ np.sin(1.0 + np.arange(factors.shape[1]))).round(9))
        if self.records is not None:
            records = self.records[kept]
            columns = (records[name] for name in names_in(records))
            keys += [each if is_factor(each) else np.fmin(each, np.inf) for each in columns]
        first, cell, counts = merge_ties(keys, self._counts[kept])
        if self._clusters is not None:
            drawn["clusters"] = Clusters(labels, cluster[first], row[first], counts)
        if self._is_survey:
            units = count_units(self._strata, self._clusters, self._counts)
            n_units = np.array([units[name] for name in strata.tolist()], dtype=np.int64)
            cells = row[first], counts, weights[first], stratum[first]
            drawn["design"] = Design(
                *cells, strata, n_units, None if factors is None else factors[first]
            )
        if self.records is not None:
            listed = Listed(np.flatnonzero(kept), cell, self._counts[kept])
            drawn["covariates"] = Covariates(row[first], counts, records[first], listed)
        return drawn
