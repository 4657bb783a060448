"""The posterior of the attributable fraction: Qin and Leung's likelihood, times a prior.

The likelihood is ℓ₁(λ*, p) for the zeros plus ℓ₂(λ*) for the levels, where ℓ₂ is maximised over
the tilt and the shape, or over the normals. With empirical likelihood that is a Bayesian empirical
likelihood, and with zeros alone it is the exact posterior. λ and p have independent uniform priors.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.estimate import Estimate, complement
from bayesmix.core.result import Result, Rows, shares_frame
from bayesmix.el import checks
from bayesmix.el.attributable import quadrature
from bayesmix.el.attributable.levels import Levels, is_overwhelming
from bayesmix.el.draws import posterior_idata
from bayesmix.el.solver.problem import Hold, expit_pair, logit
from bayesmix.el.solver.search import Search

if TYPE_CHECKING:
    import pandas as pd

PARAMETERS = ("proportion", "nonzero_proportion", "zero_probability")
PRIOR = "uniform on the diseased share and on the chance of 0"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FractionPosterior(Result):
    """Medians and equal-tailed credible intervals of λ, λ* and p, named as in `CompoundFit`.

    No equal-tailed interval holds 0 or 1, so that of a share is extended to either one if the fit's
    own interval holds it. Under the default basis it is extended to hold all of that interval.
    """

    proportion: Estimate
    nonzero_proportion: Estimate
    zero_probability: Estimate
    _draws: FloatArray
    _method: str

    @cached_property
    def idata(self) -> Any:
        """The draws, for ArviZ, under the names of `CompoundFit.bootstrap`."""
        variables = dict(zip(PARAMETERS, self._draws, strict=True))
        return posterior_idata(variables, f"el.compound, {self._method}")

    def to_dict(self) -> dict[str, Any]:
        return {**{name: getattr(self, name).to_dict() for name in PARAMETERS}, "prior": PRIOR}

    def to_frame(self) -> "pd.DataFrame":
        """The posterior shares of the diseased cases and of the others, a row for each."""
        return fraction_frame(self.proportion)

    def _title(self) -> str:
        return f"Posterior of the attributable fraction, {self._method} method"

    def _rows(self) -> Rows:
        return [
            ("Diseased share of the mixture", str(self.proportion)),
            ("... of its values other than 0", str(self.nonzero_proportion)),
            ("Chance of 0 without disease", str(self.zero_probability)),
            ("Prior", PRIOR),
        ]


def fraction_frame(fraction: Estimate) -> "pd.DataFrame":
    return shares_frame({"mixture": {"diseased": fraction, "other": complement(fraction)}})


def fraction_posterior(
    method: str,
    tally: FloatArray,
    levels: Levels | None,
    *,
    fraction: Estimate,
    share: Estimate,
    statistic: float,
    effect: float,
    is_hedged: bool,
) -> FractionPosterior:
    """From the fit's λ, λ* and test statistic. The log-likelihood is divided by ``effect``."""
    assert share.low is not None
    assert share.high is not None
    of_levels = levels and _LevelsProfile(levels, share.estimate, statistic)

    def slice_at(share_logit: float) -> quadrature.Slice:
        zeros = quadrature.slice_of(partial(_log_density_of_zeros, tally, effect, share_logit))
        gain = of_levels(share_logit) / effect if of_levels else 0.0
        return zeros._replace(log_mass=zeros.log_mass + gain)

    total = float(tally.sum())
    edge = 1 / (total + 1)  # nearer to 0 or 1 than this, the prior outweighs any likelihood
    starts = {logit(min(max(at, edge), 1 - edge)) for at in (share.low, share.estimate, share.high)}
    share_logits, p_logits = quadrature.draw(slice_at, starts, finest=0.1 / math.sqrt(total))
    logits = np.array([_fraction_logits(share_logits, p_logits), share_logits, p_logits])
    draws = expit_pair(logits)[0]
    return FractionPosterior(
        _method=method,
        proportion=_extended(_summary(draws[0], share.level), fraction, is_hedged),
        nonzero_proportion=_extended(_summary(draws[1], share.level), share, is_hedged),
        zero_probability=_summary(draws[2], share.level),
        _draws=draws,
        warnings=tuple(checks.unconverged(not of_levels or of_levels.search.converged)),
    )


class _LevelsProfile:
    """ℓ₂ at the logit of λ*. It has a search of its own, which leaves the fit as it is."""

    def __init__(self, levels: Levels, estimate: float, statistic: float) -> None:
        problem = levels.search.problem
        self.search = Search(replace(problem, tally=np.empty(0)))
        self._coordinate = len(levels.search.best.point) - 1
        self._best = self.search.held(Hold(self._coordinate, estimate), levels.search.best)
        is_unimodal = is_overwhelming(problem, statistic)
        self._solve = self.search.follow if is_unimodal else self.search.held

    def __call__(self, share_logit: float) -> float:
        share = float(expit_pair(np.array(share_logit))[0])
        return self._solve(Hold(self._coordinate, share), self._best).value - self._best.value


def _fraction_logits(share_logits: FloatArray | float, p_logits: FloatArray) -> FloatArray:
    """The odds of λ are those of λ*, times 1 − p."""
    return share_logits - np.logaddexp(0, p_logits)


def _log_density_of_zeros(
    tally: FloatArray, effect: float, share_logit: float, p_logits: FloatArray
) -> FloatArray:
    """ℓ₁ and the prior, in logits, which keep their precision where a probability is near 1."""
    logits = np.array([p_logits, _fraction_logits(share_logit, p_logits)])
    log_p, log_diseased = -np.logaddexp(0, -logits)
    log_nonzero, log_healthy = -np.logaddexp(0, logits)
    log_cells = [log_p, log_nonzero, log_p + log_healthy]
    log_cells.append(np.logaddexp(log_diseased, log_healthy + log_nonzero))
    # The step from the logit of λ* to that of λ is a shear, and has no Jacobian.
    return tally @ log_cells / effect + log_p + log_nonzero + log_diseased + log_healthy


def _summary(draws: FloatArray, level: float) -> Estimate:
    # Hazen's rule suits draws that sit at the middles of equal parts.
    ends = np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], method="hazen").tolist()
    return Estimate(estimate=ends[0], low=ends[1], high=ends[2], level=level)


def _extended(credible: Estimate, fitted: Estimate, is_hedged: bool) -> Estimate:
    """To 0 or 1 if the fit's interval holds that, or to all of it if it spans two bases."""
    ends = [credible.low, credible.high]
    ends += [end for end in (fitted.low, fitted.high) if is_hedged or end in (0, 1)]
    low, *_, high = sorted(end for end in ends if end is not None)
    return replace(credible, low=low, high=high)
