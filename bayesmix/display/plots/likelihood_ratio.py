"""The likelihood ratio of a share: its profile, and whether chi-squared describes it."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from bayesmix.core.arrays import FloatArray, as_floats
from bayesmix.core.errors import InputError
from bayesmix.core.estimate import Estimate
from bayesmix.core.parallel import Seed
from bayesmix.core.result import choose_mixture, quietly
from bayesmix.display.plots import style
from bayesmix.display.plots.inputs import mixtures_of, part_of
from bayesmix.el.attributable.result import CompoundFit
from bayesmix.el.mixture.inference import ratios_under
from bayesmix.el.mixture.result import TiltFit
from bayesmix.el.solver.profile import chi2_cutoff

_N_POINTS = 25  # each costs a fit


def profile(result: Any, *, mixture: str | None = None, ax: Axes | None = None) -> Axes:
    """The likelihood ratio R against the share. An interval is where R is under its cut-off.

    Parameters
    ----------
    result
        From `el.tilt`, which is drawn with its normal counterpart if that can be fitted, or from
        `el.compound`.
    mixture
        The one mixture to show; by default each has a curve. With more than two groups each group
        has a curve, so one of several mixtures must be named.
    ax
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    fit: Any = part_of(result, (TiltFit, CompoundFit), "el.tilt or el.compound")
    n_earlier = len(getattr(ax, "lines", ()))
    if isinstance(fit, CompoundFit):
        ax, subject = style.axes(ax), "Diseased share of the cases"
        fits = filter(None, [fit, getattr(result, "binomial", None)])
        entries = [
            (_curve(ax, each.profile, each.proportion, style.series(k)), each.method)
            for k, each in enumerate(fits)
        ]
    elif len(fit.names) > 2:
        name = choose_mixture(fit.shares, mixture)
        ax, subject = style.axes(ax), f"Share in {name}"
        entries = []
        for k, (group, share) in enumerate(fit.shares[name].items()):
            ratio_at = partial(fit.profile, mixture=name, group=group)
            entries.append((_curve(ax, ratio_at, share, style.series(k)), group))
    else:
        names = mixtures_of(fit, mixture)
        ax, subject = style.axes(ax), f"Share of {fit.names[0]}"
        entries = _tilt_curves(ax, fit, names)
    levels = sorted({0.9, 0.95, fit.level})
    top = 2.2 * chi2_cutoff(levels[-1])
    points = np.vstack([line.get_xydata() for line in ax.lines[n_earlier:]])
    in_view = points[points[:, 1] <= top, 0]
    margin = 0.1 * np.ptp(in_view) or 0.01
    for level in levels:
        ax.axhline(cutoff := chi2_cutoff(level), color=style.GREY, lw=0.7, zorder=0)
        edge = {"xycoords": ax.get_yaxis_transform(), "va": "center"}
        style.note(ax, f"{100 * level:g}%", (1.01, cutoff), **edge)
    ax.set(xlim=(max(in_view.min() - margin, 0), min(in_view.max() + margin, 1)), ylim=(0, top))
    inflation = getattr(fit, "inflation", 1.0)
    ratio = "Likelihood ratio R" if inflation == 1 else f"Penalised ratio / {inflation:.3g}"
    style.label(ax, x=subject, y=ratio, title="The profile and its χ² cut-offs")
    style.legend(ax, entries)
    return ax


def ratio_qq(
    result: TiltFit | ArrayLike,
    *,
    mixture: str | None = None,
    n_resamples: int = 1000,
    rng: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """Simulated values of R at the true share, against the quantiles of chi-squared on 1 df.

    Points above the line mean that chi-squared intervals cover too seldom.

    Parameters
    ----------
    result
        From `el.tilt`, whose fitted distributions and share then stand for the truth; or values of
        R from a simulation of your own.
    mixture
        Whose share of the first group to test, if the fit has several.
    n_resamples, rng
        The size and the seed of the simulation from a fit.
    ax
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if isinstance(result, TiltFit):
        state = result.state
        at, _ = state.coordinate(result.proportions, mixture)
        ratios = ratios_under(state.pool, state.search.best, at, n_resamples, rng)
    else:
        ratios = as_floats("simulated ratios", result).ravel()
    usable = np.sort(ratios[np.isfinite(ratios)])
    if not len(usable):
        raise InputError("There are no finite ratios to plot. Give some, or a result of el.tilt.")
    expected = [chi2_cutoff(level) for level in (np.arange(len(usable)) + 0.5) / len(usable)]
    ax = style.axes(ax)
    (points,) = ax.plot(expected, usable, "o", color=style.FIRST, ms=2.5, rasterized=True)
    line = ax.axline((0, 0), slope=1, color=style.ink(), lw=1)
    covered = np.mean(usable <= chi2_cutoff(0.95))
    title = f"{covered:.1%} are under the 95% cut-off"
    style.label(ax, x="Quantile of χ² on 1 df", y="Simulated R", title=title)
    failed = f", {len(ratios) - len(usable):,} more failed" if len(ratios) > len(usable) else ""
    style.legend(ax, [(points, f"{len(usable):,} simulations{failed}"), (line, "exactly χ²")])
    return ax


def _tilt_curves(ax: Axes, fit: TiltFit, names: list[str]) -> list[tuple[Line2D, str]]:
    methods: list[tuple[Any, str, str]] = [(fit, "empirical likelihood", "-")]
    with suppress(InputError), quietly():
        methods.append((fit.normal, "normal, equal variances", "--"))
    entries = []
    for j, (method, text, dashes) in enumerate(methods):
        for k, name in enumerate(names):
            look = {"color": style.series(k if len(names) > 1 else j)["color"], "ls": dashes}
            line = _curve(ax, partial(method.profile, mixture=name), method.proportions[name], look)
            if len(names) == 1:
                entries.append((line, text))
            elif j == 0:
                entries.append((line, name))
    if len(names) > 1:
        entries += [(Line2D([], [], color=style.GREY, ls=ls), text) for _, text, ls in methods]
    return entries


def _curve(
    ax: Axes, ratio: Callable[[FloatArray], FloatArray], share: Estimate, look: dict[str, Any]
) -> Line2D:
    assert share.low is not None
    assert share.high is not None
    # R rises about as a square, so this reaches over twice the cut-off on each side.
    radius = 1.7 * max(share.high - share.estimate, share.estimate - share.low)
    around = np.linspace(
        max(share.estimate - radius, 0), min(share.estimate + radius, 1), _N_POINTS
    )
    beyond = np.clip(share.estimate + radius * np.array([-2, -1.3, 1.3, 2]), 0, 1)
    shares = np.union1d(around, [share.low, share.estimate, share.high, *beyond])
    return ax.plot(shares, ratio(shares), **look)[0]
