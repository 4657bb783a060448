"""The distribution-free share of the first group in each mixture."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from bayesmix.core.errors import check_probability
from bayesmix.core.estimate import Estimate
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.core.result import ProportionResult, Rows, distinct_warnings, raises_its_warnings
from bayesmix.data.requirements import require
from bayesmix.data.three_samples import (
    ThreeSamples,
)
from bayesmix.share.checks import sample_warnings, share_warnings
from bayesmix.share.estimator import Estimator


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProportionEstimate(ProportionResult):
    """Shares of the first group. ``differences[a, b]`` is the share in a less the share in b."""

    differences: Mapping[tuple[str, str], Estimate]
    level: float

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "groups": list(self.names),
            "mixtures": [
                {"name": name, "proportion": share.to_dict()}
                for name, share in self.proportions.items()
            ],
            "differences": [
                {"mixtures": list(pair), "difference": difference.to_dict()}
                for pair, difference in self.differences.items()
            ],
            "warnings": [warning.to_dict() for warning in self.warnings],
        }

    def _title(self) -> str:
        return "Distribution-free share"

    def _rows(self) -> Rows:
        differences = [(f"{a} minus {b}", str(gap)) for (a, b), gap in self.differences.items()]
        return self._proportion_rows() + differences


@raises_its_warnings
def estimate_proportion(
    data: ThreeSamples, *, level: float = 0.95, rng: Seed = None
) -> ProportionEstimate:
    """Estimate the first group's share of each mixture, assuming no shape for either group.

    Parameters
    ----------
    data
        The samples. Limits may differ between rows and samples. If there are clusters, they are
        the independent units.
    level
        The level of the intervals.
    rng
        Accepted so that all methods are called alike. Nothing here is random.

    Returns
    -------
    ProportionEstimate
        ``proportion``, or for several mixtures ``proportions`` and ``differences``, which has
        each pair once, in the order of the mixtures.

    Notes
    -----
    For any bounded score s, the share is (E_z s − E_y s)/(E_x s − E_y s). The score here is a
    small logistic regression of the label on the value and, where it helps, the rank. The interval
    inverts a test of that equation. Each group must be distributed in the mixture as it is in its
    labelled sample. Where the data show that it is not, the interval is widened to take in that
    of a score on the value alone, which a drift within a group disturbs least.

    Examples
    --------
    >>> data = ThreeSamples(range(100, 130), range(30), [*range(105, 120), *range(-5, 30)])
    >>> round(estimate_proportion(data).proportion.estimate, 2)
    0.3
    """
    require(data, "estimate_proportion", censoring=True, mixture=True)
    check_probability("level", level)
    as_generator(rng)
    warnings = [*data.warnings, *sample_warnings(data)]
    estimator = Estimator(data, level)
    shares, differences = _answers(estimator, data.mixtures)
    unexplained = {
        n for n, share in shares.items() if not estimator.is_explained(n, share.estimate)
    }
    if unexplained:
        # Scores agree only on a true mixture, so one score's interval would overstate what we know.
        plain_shares, plain_differences = _answers(Estimator(data, level, with_ranks=False), shares)
        shares |= {name: _widened(shares[name], plain_shares[name]) for name in unexplained}
        differences |= {
            pair: _widened(difference, plain_differences[pair])
            for pair, difference in differences.items()
            if unexplained.intersection(pair)
        }
    for name, share in shares.items():
        is_mixture = name not in unexplained
        warnings += share_warnings(data, name, share, estimator.is_identified(name), is_mixture)
    return ProportionEstimate(
        names=data.names,
        proportions=shares,
        differences=differences,
        level=level,
        warnings=distinct_warnings(warnings),
    )


def _answers(
    estimator: Estimator, mixtures: Iterable[str]
) -> tuple[dict[str, Estimate], dict[tuple[str, str], Estimate]]:
    shares = {name: estimator.share(name) for name in mixtures}
    return shares, {
        (a, b): estimator.difference(a, b, shares[a].estimate - shares[b].estimate)
        for a, b in combinations(shares, 2)
    }


def _widened(estimate: Estimate, other: Estimate) -> Estimate:
    ends = [end for e in (estimate, other) for end in (e.low, e.high) if end is not None]
    return replace(estimate, low=min(ends), high=max(ends))
