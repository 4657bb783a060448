"""What a regression consists of, and the shares that it predicts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesmix.core.arrays import BoolArray, FloatArray, matrix_power
from bayesmix.core.estimate import ByGroup
from bayesmix.data.cells.covariates import Records, as_records
from bayesmix.data.covariates import cell_covariates
from bayesmix.data.sample import Sample, totals_and_counts
from bayesmix.data.samples import Samples
from bayesmix.data.sampling_error import of_cells
from bayesmix.share.assumptions import Assumptions
from bayesmix.share.contrasts.intervals import summarise
from bayesmix.share.contrasts.precision import population
from bayesmix.share.covariates.calibration import require_cells
from bayesmix.share.covariates.census import Census, Margin, folded
from bayesmix.share.covariates.weighting import standardised
from bayesmix.share.posterior.normals import named_generator, spare_normals, stratified_normals
from bayesmix.share.regression.formula import Terms
from bayesmix.share.regression.posterior import Coefficients
from bayesmix.share.regression.solver import logit_basis, representatives, shares_at
from bayesmix.warnings import BayesmixWarning

_MOST_ROWS = 200  # that stand for all in the draws of a mean
_FURTHEST, _LOST = 2.0, 0.5  # prior SDs
_CHUNK = 200  # rows, whose draws are held at once


class RegressionState(NamedTuple):
    """The groups of ``whitened`` are in the order of their names."""

    data: Samples
    assumed: Assumptions
    level: float
    terms: Terms
    whitener: FloatArray
    whitened: Coefficients
    alike: Sequence[Sequence[str]]  # sets of groups that the labels do not tell apart
    pvalues: dict[str, float]  # that a term leaves the measurement alone, if the labels have it

    @property
    def _order(self) -> list[int]:
        return [sorted(self.data.names).index(name) for name in self.data.names]

    def log_odds(self, baseline: str) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The estimates by term and group, their draws, and each term's prior SD."""
        basis = logit_basis(len(self.data.names))[self._order]
        against = (basis - basis[self.data.names.index(baseline)]).T
        estimate, draws = (self.whitener.T @ each @ against for each in self.whitened[:2])
        prior_sd = np.sqrt((self.whitener.T @ self.whitened.prior @ self.whitener).diagonal())
        # Where the estimate has run off, as it does for a group that seems absent, only the prior
        # is left. A draw that runs off goes no further than the prior allows.
        reach = prior_sd[:, None]
        is_lost = (abs(estimate) > reach) & (draws.std(axis=0) > _LOST * reach)
        of_prior = stratified_normals(named_generator("lost"), (*estimate.shape, len(draws)))
        gaps = draws - estimate
        gaps /= (1 + (gaps / (_FURTHEST * reach)) ** 8) ** (1 / 8)
        draws = np.where(is_lost, reach * np.moveaxis(of_prior, -1, 0), estimate + gaps)
        return np.where(is_lost, estimate.clip(-reach, reach), estimate), draws, prior_sd

    def predicted(self, records: Records) -> list[ByGroup]:
        design, predictions = self.whitener @ self.terms(records), list[ByGroup]()
        for start in range(0, design.shape[1], _CHUNK):
            rows = design[:, start : start + _CHUNK]
            estimates, draws = (shares_at(each, rows) for each in self.whitened[:2])
            predictions += map(self._summary, estimates.T, np.moveaxis(draws, -1, 0))
        return predictions

    def means(self, samples: Sequence[Sample], domains: Sequence[BoolArray]) -> list[ByGroup]:
        """The mean fitted shares in each set of these samples' cells, which are a sample too."""
        design = self.whitener @ self.terms(cell_covariates(samples, self.terms.variables))
        totals = totals_and_counts(samples)[0]
        shares, means = shares_at(self.whitened.estimate, design), []
        for rows in domains:
            estimate, draws = self._mean(design[:, rows], totals[rows])
            scores = (shares - estimate[:, None]) * rows / totals[rows].sum()
            root = matrix_power(of_cells(samples, scores).covariance, 0.5)
            draws += root @ spare_normals(len(shares), 2)
            means.append(self._summary(estimate, draws.clip(0, 1)))
        return means

    def over(self, census: Census | None) -> tuple[ByGroup, Sequence[BayesmixWarning]]:
        """A census that has every term is predicted cell by cell. Any other weights the rows."""
        if census and (cells := self._as_rows(census)) is not None:
            require_cells(census.margins[0], population(self.data), "the census")
            counts = np.array(census.margins[0].counts)
            design = self.whitener @ self.terms(cells[counts > 0])
            return self._summary(*self._mean(design, counts[counts > 0])), ()
        data = standardised(self.data, census)
        samples = population(data)
        everyone = totals_and_counts(samples)[1] > 0
        return self.means(samples, [everyone])[0], data.warnings[len(self.data.warnings) :]

    def _as_rows(self, census: Census) -> Records | None:
        margin: Margin = census.margins[0]
        given = dict(zip(map(folded, margin.columns), zip(*margin.cells, strict=True), strict=True))
        if len(census.margins) > 1 or not {*map(folded, self.terms.variables)} <= given.keys():
            return None
        columns = {name: np.array(given[folded(name)]) for name in self.terms.variables}
        try:
            numbers = {n: c.astype(float) for n, c in columns.items() if n not in self.terms.levels}
        except ValueError:  # bands, within which only the rows say how a number is spread
            return None
        return as_records(columns | numbers, len(margin.cells))

    def _mean(self, design: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        rows, stand_for = representatives(design, weights, _MOST_ROWS)
        estimate = shares_at(self.whitened.estimate, design) @ weights / weights.sum()
        of_few, draws = (
            shares_at(each, design[:, rows]) @ stand_for / weights.sum()
            for each in (self.whitened.estimate, self.whitened.every_draw)
        )
        return estimate, (draws + (estimate - of_few)[:, None]).clip(0, 1)

    def _summary(self, estimate: FloatArray, draws: FloatArray) -> ByGroup:
        shares = summarise(estimate[self._order], draws[self._order], self.level)
        return dict(zip(self.data.names, shares, strict=True))

    def by_level(self, most: int) -> dict[str, dict[str, ByGroup]]:
        """The mean fitted shares at each level of the factors that have at most so many."""
        samples = population(self.data)
        records = cell_covariates(samples, self.terms.variables)
        factors = {n: levels for n, levels in self.terms.levels.items() if len(levels) <= most}
        domains = [records[n] == level for n in factors for level in factors[n]]
        means = iter(self.means(samples, domains) if domains else ())
        return {name: {level: next(means) for level in levels} for name, levels in factors.items()}
