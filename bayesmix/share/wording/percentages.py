"""Shares as percentages, to no more digits than matter."""

import math

from bayesmix.core.estimate import Estimate


def percents(share: Estimate) -> list[str]:
    """The estimate and its ends, in whole percentages unless that would hide what matters."""
    low, high = share.low or 0.0, share.high or 0.0
    # Enough decimals to tell the ends apart.
    least = -math.floor(math.log10(100 * (high - low))) if high > low else 0

    def percent(value: float) -> str:
        decimals = 0
        if 0 < value < 0.0995:
            decimals = 1 - math.floor(math.log10(100 * value))
        elif 0.99 < value < 1:
            decimals = -math.floor(math.log10(100 * (1 - value)) + 1e-9)
        text = f"{100 * value:.{max(decimals, least, 0)}f}"
        is_padded = value in (0, 1) or (value < 0.1 and decimals >= least)
        return (text.rstrip("0").removesuffix(".") if is_padded and "." in text else text) + "%"

    return [percent(value) for value in (share.estimate, low, high)]
