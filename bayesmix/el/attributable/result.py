"""What `el.compound` returns."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray, as_floats, as_shares
from bayesmix.core.errors import InputError, check_choice, check_probability, check_whole_number
from bayesmix.core.estimate import Estimate, format_pvalue, pvalue_fields
from bayesmix.core.limits import MAX_RESAMPLES
from bayesmix.core.parallel import Seed
from bayesmix.core.result import Result, Rows, distinct_warnings, raises_its_warnings, warn_of
from bayesmix.data.sample import Sample
from bayesmix.el.attributable import inference
from bayesmix.el.attributable.binomial import Binomial
from bayesmix.el.attributable.clusters import Bootstrap
from bayesmix.el.attributable.cutoffs import CutoffAccuracy, accuracies, normal_cdfs, rates
from bayesmix.el.attributable.levels import Levels, flat_membership, lay_out, plausible
from bayesmix.el.attributable.posterior import (
    PARAMETERS,
    FractionPosterior,
    fraction_frame,
    fraction_posterior,
)
from bayesmix.el.checks import CURVED, new_values, refuse_curved
from bayesmix.el.draws import bootstrap_idata
from bayesmix.el.hypothesis import HypothesisTest, simulated_test
from bayesmix.el.solver.pool import FittedCdf
from bayesmix.el.solver.problem import FRACTION, logit
from bayesmix.el.solver.profile import Profile
from bayesmix.el.solver.variance import standard_error
from bayesmix.model.points.transforms import Transform

if TYPE_CHECKING:
    import pandas as pd

_SHAPES = {
    "linear": "the log density ratio of diseased to other levels is linear in the {}",
    "quadratic": "the log density ratio of diseased to other levels is quadratic in the {}",
    "flexible": "the log density ratio of diseased to other levels is a quadratic in the {} "
    "plus one in its rank",
    "normal": "the {} is normal, with one variance, in diseased and other cases",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CompoundFit(Result):
    """Qin and Leung's fit.

    ``proportion`` (λ) is the diseased share of the mixture, ``nonzero_proportion`` (λ*) that of its
    values other than 0, and ``zero_probability`` (p) the probability of 0 without the disease.
    ``statistic`` and ``pvalue`` test λ = 0; the p-value is None if no permutations were run.
    Every likelihood ratio is divided by ``design_effect``, which is 1 without clusters.
    ``posterior`` has the same three parameters from the Bayesian side, and ``idata`` its draws.
    """

    method: str
    mixture: Sample
    training: Sample
    level: float
    ridge: float
    proportion: Estimate
    nonzero_proportion: Estimate
    zero_probability: float
    statistic: float
    pvalue: float | None
    has_infinite_slope: bool = False
    design_effect: float = 1.0
    _tally: FloatArray
    _tilts: tuple[Levels, ...] = ()
    _is_hedged: bool = False  # whether two bases were tried, as they are by default

    @cached_property
    def posterior(self) -> FractionPosterior:
        """The same likelihood under uniform priors. It needs no seed, and is found on first use."""
        posterior = fraction_posterior(
            self.method,
            self._tally,
            self._levels,
            fraction=self.proportion,
            share=self.nonzero_proportion,
            statistic=self.statistic,
            effect=self.design_effect,
            is_hedged=self._is_hedged,
        )
        warn_of(posterior.warnings)
        return replace(posterior, warnings=distinct_warnings(self.warnings, posterior.warnings))

    @property
    def idata(self) -> Any:
        """The draws of `posterior`, for ArviZ."""
        return self.posterior.idata

    @property
    def transform(self) -> Transform:
        """The scale that levels are modelled on."""
        return self._levels.transform if self._levels else Transform()

    @property
    def basis(self) -> str | None:
        """The tilt that gave the estimates. It is None unless the method is semiparametric."""
        return self._require_levels().terms.label if self.method == "semiparametric" else None

    @property
    def intercept(self) -> float | None:
        """α in the log density ratio α + β·t, where t is the transformed level. See `slope`."""
        return self._coefficients[0]

    @property
    def slope(self) -> float | None:
        """β. It is None without levels or disease, or if it is infinite.

        A fit with a curved basis gives that of the linear tilt, unless the data reject that.
        """
        return self._coefficients[1]

    @property
    def assumptions(self) -> list[str]:
        level = f"{self.transform} transform of the level" if self.transform.name else "level"
        return [
            "nobody in the training sample has the disease",
            "a diseased case never has a level of 0",
            "cases without the disease have the training sample's distribution of levels",
            *([_SHAPES[self.basis or self.method].format(level)] if self._levels else []),
        ]

    def membership(self, values: ArrayLike) -> FloatArray:
        """P(disease | level) in the mixture. It is 0 at a level of 0.

        Parameters
        ----------
        values
            Levels in the data's units, in any shape. A data frame must hold them alone.
        """
        given = new_values(values, ["level"])
        if self._levels is None:
            return flat_membership(given, self.nonzero_proportion.estimate)
        return self._levels.membership(given)

    def cutoff(self, probability: float) -> float | None:
        """The level, in the data's units, at which `membership` reaches a probability, if any.

        Parameters
        ----------
        probability
            Of having the disease, strictly between 0 and 1.
        """
        check_probability("probability", probability)
        levels, share = self._require_levels(), self.nonzero_proportion.estimate
        if not self._is_linear:
            return levels.crossing(probability)
        if (cut := levels.search.best.cut) is not None and 0 < share < 1:
            place = float(levels.terms.centre[0] + levels.terms.scale[0] * cut)
        elif self.intercept is not None and self.slope and share < 1:
            place = (logit(probability) - logit(share) - self.intercept) / self.slope
        else:
            return None
        return float(levels.transform.inverse(np.array(place)))

    def accuracy(
        self, cutoffs: ArrayLike, *, n_resamples: int = 999, rng: Seed = None
    ) -> list[CutoffAccuracy]:
        """The ``sensitivity`` and ``specificity`` of calling cases diseased at or above each level.

        Parameters
        ----------
        cutoffs
            Levels above 0, in the data's units.
        n_resamples, rng
            The size and the seed of the bootstrap. With 0 resamples there are no intervals.
        """
        check_whole_number("n_resamples", n_resamples, 0, MAX_RESAMPLES)
        levels, given = self._require_levels(), as_floats("cutoffs", cutoffs).ravel()
        places = levels.terms.evaluate(levels.transform.forward(given), lambda design: design[1])
        if not np.all((given > 0) & np.isfinite(places)):
            raise InputError(f"Cut-offs must be possible levels above 0, not {given.tolist()}.")
        if not self.proportion.estimate:
            raise InputError("The fit has no diseased cases, so a cut-off has no sensitivity.")
        of_fit, draws = partial(rates, given, places), np.empty((0, 2, len(given)))
        fitted, tables = of_fit(levels.pool, levels.search), self._tables
        if n_resamples and len(given):
            failed = np.full_like(fitted, np.nan)
            draws = levels.resampler.refits(tables.draw, of_fit, lambda _: failed, n_resamples, rng)
        top = np.inf if self.method == "normal" else levels.pool.values[-1]
        return accuracies(given, fitted, draws, self.level, tables.degrees_of_freedom, top)

    def profile(self, shares: ArrayLike, *, nonzero: bool = False) -> FloatArray:
        """R(λ), or R(λ*): twice the log-likelihood lost by fixing the share at each value.

        Where the intervals span two tilts, it is the lower of their curves.

        Parameters
        ----------
        shares
            Diseased shares, from 0 to 1.
        nonzero
            Whether they are shares of the levels other than 0 (λ*), and not of all cases (λ).
        """
        grid = as_shares(shares)
        if self._levels is None:
            counts = Binomial(self._tally)
            ratio = counts.share_ratio if nonzero else counts.fraction_ratio
            curve = np.reshape([ratio(share) for share in grid.ravel().tolist()], grid.shape)
        else:
            searches = [levels.search for levels in self._tilts]
            profiles = [
                Profile(s, len(s.best.point) - 1 if nonzero else FRACTION) for s in searches
            ]
            curve = np.min([profile.curve(grid) for profile in profiles], axis=0)
        return curve / self.design_effect

    def cdfs(self) -> dict[str, FittedCdf]:
        """Of the levels other than 0, in the data's units: training, mixture and disease."""
        levels, share = self._require_levels(), self.nonzero_proportion.estimate
        pool = levels.pool
        if self.method == "normal":
            healthy, diseased = normal_cdfs(levels.search.best, pool.design[1])
        else:
            healthy, diseased = pool.components(levels.search.best).cumsum(axis=1)
        empirical = pool.table.cumsum(axis=1) / pool.table.sum(axis=1, keepdims=True)
        mixed = (1 - share) * healthy + share * diseased
        return {
            "training": FittedCdf(pool.values, healthy, empirical[0]),
            "mixture": FittedCdf(pool.values, mixed, empirical[1]),
            "disease": FittedCdf(pool.values, diseased, None),
        }

    def standard_errors(self, *, information: str = "observed") -> dict[str, float | None]:
        """Of the shares, the probability of 0 and a linear tilt; None at a boundary.

        Parameters
        ----------
        information
            ``"observed"``, from the Hessian, or the paper's ``"sandwich"``, which is for the
            semiparametric method.
        """
        is_tilt = self.method == "semiparametric"
        check_choice("information", information, ("observed", "sandwich")[: 1 + is_tilt])
        names = (*PARAMETERS, "intercept", "slope")[: 5 if self.basis == "linear" else 3]
        share, p = self.nonzero_proportion.estimate, self.zero_probability
        if self.has_infinite_slope or not 0 < share < 1:
            return dict.fromkeys(names)
        search = self._levels.search if self._levels else None
        covariance = inference.covariance(self._tally, share, p, search, information == "sandwich")
        change = np.zeros((len(names), len(covariance)))
        change[0, -2:] = np.array([1 - p, -share * (1 - share)]) / (1 - share * p) ** 2
        change[1:3, -2:] = np.eye(2)
        if self.basis == "linear":
            change[3:, 1:3] = self._require_levels().terms.to_user()
        variances = np.diag(change @ covariance @ change.T) * self.design_effect
        return dict(zip(names, map(standard_error, variances), strict=True))

    @raises_its_warnings
    def goodness_of_fit(self, *, n_resamples: int = 999, rng: Seed = None) -> HypothesisTest:
        """Test the tilt by the training sample's largest gap in `cdfs`, resampling from the fit.

        Parameters
        ----------
        n_resamples, rng
            The size and the seed of the simulation.
        """
        if self.method != "semiparametric":
            raise InputError("This test is of the tilt. Use the semiparametric method.")
        levels = self._require_levels()
        gaps = levels.resampler.gaps_under_fit(levels.search.best, n_resamples, rng)
        gap = levels.resampler.gap(levels.pool, levels.search)
        return simulated_test("the tilt fits", gap / self.design_effect**0.5, gaps)

    def bootstrap(self, *, n_resamples: int = 999, rng: Seed = None) -> Any:
        """Bootstrap draws of the two shares and the zero probability, for ArviZ.

        Parameters
        ----------
        n_resamples, rng
            The size and the seed of the simulation.
        """
        resampler = self._levels.resampler if self._levels else None
        draws = inference.bootstrap(resampler, self._tables.draw, n_resamples, rng)
        variables = dict(zip(PARAMETERS, draws.T, strict=True))
        return bootstrap_idata(variables, {}, f"el.compound, {self.method}")

    def to_frame(self) -> "pd.DataFrame":
        """The shares of the diseased cases and of the others, by likelihood, a row for each."""
        return fraction_frame(self.proportion)

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "method": self.method,
            "basis": self.basis,
            "transform": self.transform.name,
            "ridge": self.ridge,
            "design_effect": self.design_effect,
            "mixture": {"size": self.mixture.size, "zeros": int(self._tally[2])},
            "training": {"size": self.training.size, "zeros": int(self._tally[0])},
            "proportion": self.proportion.to_dict(),
            "nonzero_proportion": self.nonzero_proportion.to_dict(),
            "zero_probability": self.zero_probability,
            "posterior": self.posterior.to_dict(),
            "intercept": self.intercept if self._is_linear else None,
            "slope": self.slope if self._is_linear else None,
            "test": {"statistic": self.statistic, **pvalue_fields("pvalue", self.pvalue)},
            "assumptions": self.assumptions,
            "warnings": [warning.to_dict() for warning in self.posterior.warnings],
        }

    @property
    def _levels(self) -> Levels | None:
        return self._tilts[0] if self._tilts else None

    @property
    def _is_linear(self) -> bool:
        return self.basis in (None, "linear")

    @cached_property
    def _coefficients(self) -> list[float] | list[None]:
        if (line := self._levels) is None or self.has_infinite_slope:
            return [None, None]
        if not self._is_linear:
            samples, scale = {"training": self.training, "mixture": self.mixture}, self.transform
            line = lay_out(samples, self._tally, self.method, "linear", scale.name, self.ridge)
            if plausible([line, self._tilts[-1]], self.design_effect, CURVED)[0] is not line:
                refuse_curved("slope")
        if not line.fraction:
            return [None, None]
        return (line.terms.to_user() @ line.coefficients).tolist()

    @cached_property
    def _tables(self) -> Bootstrap:
        values = self._levels.pool.values if self._levels else None
        return Bootstrap([self.training, self.mixture], values)

    def _require_levels(self) -> Levels:
        if self._levels is None:
            raise InputError("The binomial method ignores the levels. Use the semiparametric one.")
        return self._levels

    def _title(self) -> str:
        return f"Attributable fraction, {self.method} method"

    def _rows(self) -> Rows:
        rows = [
            ("Mixture", f"{self.mixture.size:,}, of which {self._tally[2]:,.0f} are 0"),
            ("Training sample", f"{self.training.size:,}, of which {self._tally[0]:,.0f} are 0"),
            ("Diseased share, posterior", str(self.posterior.proportion)),
            ("... of its values other than 0", str(self.posterior.nonzero_proportion)),
            ("Diseased share, by likelihood", str(self.proportion)),
            ("... of its values other than 0", str(self.nonzero_proportion)),
            ("Chance of 0 without disease", f"{self.zero_probability:.3f}"),
        ]
        if self.mixture.clusters or self.training.clusters:
            rows.append(("Design effect of the clusters", f"{self.design_effect:.2f}"))
        if len(self._tilts) > 1:
            rows.append(("The intervals span", "those of a quadratic and a flexible tilt"))
        if self._is_linear and self.slope is not None:
            penalty = f" (ridge {self.ridge:g})" if self.ridge else ""
            rows.append(("Log density ratio", f"{self.intercept:.4g} {self.slope:+.4g} t{penalty}"))
        test = "no permutations run" if self.pvalue is None else format_pvalue(self.pvalue)
        rows.append(("Test of no disease", f"statistic {self.statistic:.4g}, {test}"))
        return rows + [("Assumes", assumption) for assumption in self.assumptions]
