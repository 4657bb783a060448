"""Does the share change over time?"""

from collections.abc import Sequence

from bayesmix.core.estimate import Estimate, brief_share, decimals_for, share_cell
from bayesmix.core.result import quoted_groups
from bayesmix.core.sections import Section
from bayesmix.core.text import listing
from bayesmix.share.contrasts.trend import Trend

# For dates: the longest step that fits this many times into the span.
_STEPS_IN_DAYS, _LEAST_STEPS = {"year": 365.25, "week": 7.0}, 2


def how_it_changes(trend: Trend, names: Sequence[str], over: str = "", within: str = "") -> Section:
    """``over`` is the name of the periods' column, if they have one."""
    step, length = _step(trend, over)
    groups, directions, rows = quoted_groups(names), [], []
    for name in groups:
        slope = trend.slope[name]
        low, high = slope.low or 0.0, slope.high or 0.0
        verb = "rises" if low > 0 else "falls" if high < 0 else ""
        directions.append((name, verb))
        rows.append(
            ("Slope" + (f", {name}" if len(groups) > 1 else ""), _in_points(slope, length, step))
        )
    for period, shares in trend.shares.items():
        for name in groups:
            text = share_cell(shares[name])
            if period in trend.smoothed:
                text += f"; smoothed {brief_share(trend.smoothed[period][name])}"
            rows.append((period + (f", {name}" if len(groups) > 1 else ""), text))
    if clear := [f"{name} {verb}" for name, verb in directions if verb]:
        answer = f"On the whole, the share of {listing(clear, most=20)}."
    else:
        answer = "The data show no overall rise or fall, which does not rule one out."
    question = f"Does the share change{f' in {within}' * bool(within)}?"
    return Section(question, f"{answer} {trend.reading}".strip(), rows)


def _step(trend: Trend, over: str) -> tuple[str, float]:
    span = max(trend.times.values()) - min(trend.times.values())
    for step, days in _STEPS_IN_DAYS.items() if trend.unit == "day" else ():
        if span >= _LEAST_STEPS * days:
            return step, days
    return trend.unit or f"step of 1{f' in {over}' * bool(over)}", 1.0


def _in_points(slope: Estimate, length: float, step: str) -> str:
    figures = [100 * length * (x or 0.0) for x in (slope.estimate, slope.low, slope.high)]
    digits = decimals_for(Estimate(estimate=0, low=figures[1] / 100, high=figures[2] / 100)) - 2
    middle, low, high = (f"{figure:+.{digits}f}" for figure in figures)
    return f"{middle} points per {step} ({100 * slope.level:g}% interval {low} to {high})"
