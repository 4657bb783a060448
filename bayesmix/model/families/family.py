"""A location-scale family: a name and a standard density. Also the built-in ones."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError, check_positive
from bayesmix.model.families import densities
from bayesmix.model.families.densities import Density
from bayesmix.model.families.standard_member import StandardMember

MIN_TAIL_INDEX = 0.5  # heavier tails hold a visible part of their mass beyond the tables


@dataclass(frozen=True, eq=False)
class Family:
    """A regular location-scale family. Get one from `bayesmix.families`.

    Its methods describe the standard member, with location 0 and scale 1.

    Examples
    --------
    >>> from bayesmix import families
    >>> families.normal.information().round(6).tolist()
    [[1.0, 0.0], [0.0, 2.0]]
    """

    name: str
    standard: StandardMember = field(repr=False)

    def logpdf(self, u: ArrayLike) -> FloatArray:
        """The log density."""
        return self.standard.logpdf(u)

    def cdf(self, u: ArrayLike) -> FloatArray:
        """The distribution function."""
        log_odds, knots = self.standard.log_odds_table
        return np.exp(-np.logaddexp(0, -np.interp(np.asarray(u, dtype=float), knots, log_odds)))

    def quantile(self, probability: ArrayLike) -> FloatArray:
        """The inverse of `cdf`. Both are good to about five decimals."""
        return self.standard.quantile(probability)

    def information(self) -> FloatArray:
        """The Fisher information of one observation for (location, scale).

        At scale σ, divide it by σ².
        """
        return self.standard.information.copy()


def student_t(df: float = 5) -> Family:
    """Student's t with ``df`` degrees of freedom: symmetric, with tails that forgive outliers."""
    check_positive("df", df)
    if not MIN_TAIL_INDEX <= df <= 1e6:
        raise InputError(f"df must be from {MIN_TAIL_INDEX} to a million, not {df:g}.")
    return _student_t(float(df))


@functools.lru_cache(maxsize=32)
def _student_t(df: float) -> Family:
    log_constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - math.log(df * math.pi) / 2
    density = Density(densities.STUDENT_T, df, log_constant)
    return Family(f"student_t({df:g})", StandardMember(density))


normal = Family("normal", StandardMember(Density(densities.NORMAL)))
logistic = Family("logistic", StandardMember(Density(densities.LOGISTIC)))
gumbel = Family("gumbel", StandardMember(Density(densities.GUMBEL)))
FAMILIES = {"normal": normal, "logistic": logistic, "student_t": student_t(), "gumbel": gumbel}


def resolve_family(family: str | Family) -> Family:
    if isinstance(family, Family):
        return family
    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(
            f"Unknown family {family!r}. Choose from {', '.join(FAMILIES)}, or make your own "
            "with bayesmix.families.from_scipy or from_log_density."
        )
    return FAMILIES[family]
