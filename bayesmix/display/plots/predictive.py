"""The posterior predictive check, as the gap between each sample's CDF and the model's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayesmix.bayes.model_fit import ModelFit
from bayesmix.core.arrays import FloatArray, quantiles
from bayesmix.core.errors import InputError
from bayesmix.data.censoring import comparable_range
from bayesmix.data.sample import Sample
from bayesmix.data.samples import Samples
from bayesmix.data.turnbull import Distribution
from bayesmix.display.plots import rows, style
from bayesmix.display.plots.inputs import axis_name, column_number, column_samples, part_of
from bayesmix.display.plots.model_curves import cdf_parts, model_view
from bayesmix.display.plots.view import View

_N_CUTS = 100


def predictive_check(result: Any, *, column: str | None = None, ax: Axes | None = None) -> Axes:
    """Each sample's CDF less the model's, in the band that data from the model would stay in.

    Parameters
    ----------
    result
        From `analyze`, `fit` or `homogeneity_test`, with a family.
    column
        Which of several columns to show; by default the first.
    ax
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Notes
    -----
    The band holds 95% of replicates at each value, so a sound model leaves it briefly now and
    then. The title gives ``predictive_pvalue``, which judges all samples and columns at once.
    Replicates follow from the fit's seed, and each row has its own vertical scale.
    """
    fit = part_of(result, ModelFit, "analyze, fit or homogeneity_test")
    data = fit.data
    ax = rows.axes(ax, len(data.samples))
    number = 0 if column is None else column_number(data, column)
    samples, view = column_samples(data, number), model_view(fit, number)
    view.apply(ax, axis_name(data, number))
    cuts = _cuts(data, [*samples.values()], view)
    modelled = cdf_parts(fit, number, cuts).sum(axis=2).clip(0, 1)
    rng = np.random.default_rng([fit.settings.seed, 2])
    for row, (name, sample) in enumerate(samples.items()):
        if not sample.size:
            rows.heading(ax, row, name, "no values")
            continue
        expected = modelled[:, row].mean(axis=0)
        seen = Distribution(sample)
        below = np.append(0, seen.counts.cumsum())[np.searchsorted(seen.values, cuts)]
        gap = below / sample.size - expected
        sizes = np.ceil(sample.size / seen.inflation(cuts)).astype(np.int64)
        replicates = rng.binomial(sizes, np.tile(modelled[:, row], (5, 1))) / sizes
        limits = np.quantile(replicates, [0.025, 0.975], axis=0) - expected
        unit = rows.HEIGHT / 2 / max(np.abs(limits).max(), np.abs(gap).max(), 1e-12)
        middle = rows.HEIGHT / 2 - row
        band = ax.fill_between(cuts, *(middle + unit * limits), color=style.FIRST, alpha=0.25, lw=0)
        ax.axhline(middle, color=style.GREY, lw=0.5)
        (line,) = ax.plot(cuts, middle + unit * gap, color=style.ink(), lw=1.1)
        rows.heading(ax, row, name, f"largest gap {np.abs(gap).max():.2g}")
    pvalue = fit.predictive_pvalue
    shown = f"p = {pvalue:.2g}" if pvalue >= 0.001 else "p < 0.001"
    style.label(ax, title=f"Does the model reproduce the data? {shown}")
    style.legend(ax, [(line, "CDF of data − model"), (band, "95% of replicates")])
    return ax


def _cuts(data: Samples, samples: Sequence[Sample], view: View) -> FloatArray:
    """Values between those of the data, and within the range in which every sample has a CDF."""
    floor, ceiling = comparable_range(samples[: len(data.names)], *samples[len(data.names) :])
    samples = [sample for sample in samples if sample.size]
    levels = np.linspace(0, 1, _N_CUTS)
    spread = [view.values(view.grid(_N_CUTS))]
    spread += [quantiles(s.values, s.counts, levels[1:-1:3]) for s in samples]
    distinct = np.unique(np.concatenate([sample.values for sample in samples]))
    lower = np.unique(np.searchsorted(distinct, np.concatenate(spread)).clip(1, len(distinct) - 1))
    gaps = distinct[lower] - distinct[lower - 1]
    cuts = distinct[lower - 1] + np.minimum(gaps, data.resolution or np.inf) / 2
    known = cuts[(cuts > floor) & (cuts < ceiling)]
    if not len(known):
        raise InputError("The limits of the censored values overlap, so the data have no CDF.")
    return known
