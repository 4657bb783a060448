"""The power of Zhang's score test near no difference, and the sample size that it asks for."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bayesmix.core.arrays import as_floats, as_shares
from bayesmix.core.errors import InputError, check_positive, check_probability
from bayesmix.el.known_shares.partial import null_variance
from bayesmix.el.solver.profile import chi2_cutoff


def score_power(
    size: float,
    slope: ArrayLike,
    proportions: ArrayLike,
    *,
    allocation: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    alpha: float = 0.05,
) -> float:
    """The probability that `score_test` rejects, by the noncentral chi-squared approximation.

    Parameters
    ----------
    size
        The number of observations over all samples.
    slope
        The tilt's slope or slopes. For normals it is the difference in means over the variance.
    proportions
        The known share in each sample.
    allocation
        The relative sizes of the samples; equal by default.
    covariance
        The variance, or covariance matrix, of an observation within a component; 1 by default.
    alpha
        The level of the test.

    Examples
    --------
    >>> round(score_power(100, 0.4, [0.99, 0.5, 0.01], allocation=[418, 164, 418]), 3)
    0.433
    """
    from scipy.special import chndtr

    check_positive("size", size)
    check_probability("alpha", alpha)
    rate, df = _noncentrality(slope, proportions, allocation, covariance)
    return float(1 - chndtr(chi2_cutoff(1 - alpha, df), df, min(size * rate, 1e6)))


def score_sample_size(
    power: float,
    slope: ArrayLike,
    proportions: ArrayLike,
    *,
    allocation: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    alpha: float = 0.05,
) -> int:
    """The fewest observations at which `score_power`, with these arguments, reaches ``power``.

    Examples
    --------
    >>> score_sample_size(0.8, 0.4, [0.99, 0.5, 0.01], allocation=[418, 164, 418])
    245
    """
    from scipy.special import chndtrinc

    check_probability("power", power)
    check_probability("alpha", alpha)
    rate, df = _noncentrality(slope, proportions, allocation, covariance)
    if power <= alpha or rate == 0:
        raise InputError("Ask for a power above alpha, at a slope other than 0.")
    return math.ceil(chndtrinc(chi2_cutoff(1 - alpha, df), df, 1 - power) / rate)


def _noncentrality(
    slope: ArrayLike,
    proportions: ArrayLike,
    allocation: ArrayLike | None,
    covariance: ArrayLike | None,
) -> tuple[float, int]:
    """The noncentrality that each observation adds, and the degrees of freedom."""
    slopes, shares = as_floats("slope", slope).ravel(), as_shares(proportions).ravel()
    sizes = np.ones(len(shares)) if allocation is None else as_floats("allocation", allocation)
    if sizes.shape != shares.shape or not ((sizes > 0) & np.isfinite(sizes)).all():
        raise InputError("Give a positive allocation for each share.")
    if len(np.unique(shares)) < 2:
        raise InputError("The shares are all the same, so the test has no power. Vary them.")
    if not len(slopes) or not np.isfinite(slopes).all():
        raise InputError("Give one or more finite slopes.")
    matrix = np.eye(len(slopes))
    if covariance is not None:
        matrix = np.atleast_2d(as_floats("covariance", covariance))
    is_square = matrix.shape == (len(slopes), len(slopes)) and np.isfinite(matrix).all()
    if not (is_square and np.allclose(matrix, matrix.T) and np.linalg.eigvalsh(matrix)[0] > 0):
        raise InputError("Give a positive definite covariance, with a row for each slope.")
    return null_variance(shares, sizes) * float(slopes @ matrix @ slopes), len(slopes)
