"""The Fisher information of the three-sample model."""

from collections.abc import Sequence

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.core.errors import InputError, check_positive, check_probability
from bayesmix.model.family import Family, location_scale_score, resolve_family


def three_sample_information(
    family: str | Family,
    *,
    location: Sequence[float],
    scale: Sequence[float],
    proportion: float,
    sizes: Sequence[int],
) -> FloatArray:
    """The expected information for (μ₁, μ₂, σ₁, σ₂, λ), which is singular if the groups are alike.

    Parameters
    ----------
    family
        The shape of each group.
    location, scale
        One value per group.
    proportion
        The share of the first group in the mixture, strictly between 0 and 1.
    sizes
        The sizes of the two labelled samples and of the mixture.

    Examples
    --------
    >>> null = three_sample_information(
    ...     "normal", location=(0, 0), scale=(1, 1), proportion=0.4, sizes=(14, 26, 168)
    ... )
    >>> int(np.linalg.matrix_rank(null))
    4
    """
    family = resolve_family(family)
    check_probability("proportion", proportion)
    if (len(location), len(scale), len(sizes)) != (2, 2, 3) or min(sizes) < 0:
        raise InputError("Give two locations, two scales and three sizes of zero or more.")
    for value in scale:
        check_positive("scale", value)
    shares = np.array([proportion, 1 - proportion])
    mu, sigma = np.array(location, float)[:, None], np.array(scale, float)[:, None]
    nodes, weights = family._quadrature
    information = np.zeros((5, 5))
    for k in range(2):
        information[k:4:2, k:4:2] += sizes[k] * family.information() / sigma[k] ** 2
        # The expectation under the mixture, one component at a time.
        u = (mu[k] - mu + sigma[k] * nodes) / sigma
        log_pdf, g, _ = family._terms(u)
        logs = log_pdf - np.log(sigma)
        ratios = np.exp(logs - np.logaddexp(*(logs + np.log(shares[:, None]))))
        own = location_scale_score(u, g) * shares[:, None] * ratios / sigma
        score = np.vstack([*own, ratios[0] - ratios[1]])
        information += sizes[2] * shares[k] * np.einsum("in,jn,n->ij", score, score, weights)
    return information
