"""The log posterior and its gradient, as compiled kernels. Shares enter them as logits."""

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.model.layout import LOG_OF_ZERO


def logit(shares: FloatArray) -> FloatArray:
    """Finite even at a share of 0 or 1."""
    with np.errstate(divide="ignore"):
        return np.clip(np.log(shares) - np.log1p(-shares), LOG_OF_ZERO, -LOG_OF_ZERO)


def expit(logits: FloatArray) -> FloatArray:
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-logits))
