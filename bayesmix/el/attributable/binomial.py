"""Qin and Leung's estimator from the counts of zeros alone."""

import math
from collections.abc import Callable

from bayesmix.core.arrays import FloatArray
from bayesmix.el.solver.profile import Interval
from bayesmix.el.solver.zeros import best_zero_probability, fraction_of, share_of

_NEARLY_ONE = 1 - 1e-12


class Binomial:
    """The likelihood of a tally (see `zeros`) in (λ, p), which stays regular when p is 1."""

    def __init__(self, tally: FloatArray) -> None:
        self._tally = tally
        m0, m1, n0, n1 = tally.tolist()
        self.p, self.fraction = (m0 + n0) / (m0 + m1 + n0 + n1), 0.0
        if n0 * m1 < m0 * n1:
            self.p = m0 / (m0 + m1)
            self.fraction = 1 - n0 / (n0 + n1) / self.p
        self.share = min(share_of(self.fraction, self.p), 1.0) if self.fraction else 0.0
        self.estimates = self.fraction, self.share, self.p
        self.value = self._log_likelihood(self.fraction, self.p)

    def fraction_ratio(self, fraction: float) -> float:
        m0, m1, n0, n1 = self._tally.tolist()
        zeros, healthy = m0 + n0, 1 - fraction
        middle = zeros * (1 + healthy) + m1 + n1 * healthy
        discriminant = max(middle**2 - 4 * healthy * (zeros + m1 + n1) * zeros, 0.0)
        p = 2 * zeros / (middle + math.sqrt(discriminant)) if zeros else 0.0
        return self._ratio(fraction, p)

    def share_ratio(self, share: float) -> float:
        share = min(share, _NEARLY_ONE)
        p = min(best_zero_probability(self._tally, share), 1.0)
        return self._ratio(fraction_of(share, p), p)

    def intervals(self, cutoff: float) -> list[Interval]:
        """For λ and for λ*."""
        return [
            _interval(self.fraction_ratio, self.fraction, cutoff),
            _interval(self.share_ratio, self.share, cutoff),
        ]

    def _ratio(self, fraction: float, p: float) -> float:
        return max(2 * (self.value - self._log_likelihood(fraction, min(p, 1.0))), 0.0)

    def _log_likelihood(self, fraction: float, p: float) -> float:
        probabilities = (p, 1 - p, p * (1 - fraction), 1 - p * (1 - fraction))
        return sum(
            count * (math.log(cell) if cell > 0 else -math.inf)
            for count, cell in zip(self._tally.tolist(), probabilities, strict=True)
            if count
        )


def _interval(ratio: Callable[[float], float], estimate: float, cutoff: float) -> Interval:
    def end(outside: float) -> float:
        inside = estimate
        if ratio(outside) > cutoff:
            for _ in range(52):
                middle = (inside + outside) / 2
                inside, outside = (inside, middle) if ratio(middle) > cutoff else (middle, outside)
        return outside

    return Interval(end(0.0), end(1.0), False)
