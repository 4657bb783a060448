"""A genome scan with its threshold."""

import numpy as np
from matplotlib.axes import Axes

from bayesmix.display.plots import style
from bayesmix.display.plots.inputs import part_of
from bayesmix.el.known_shares.genome_scan import GenomeScan

_MOST_TICKS = 25


def scan(result: GenomeScan, *, ax: Axes | None = None) -> Axes:
    """The LOD along the chromosomes, with the genome-wide threshold and the markers' places.

    Parameters
    ----------
    result
        From `el.scan`.
    ax
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    result = part_of(result, GenomeScan, "el.scan")
    ax, lod = style.axes(ax, (8.0, 3.6)), result.lod
    chromosomes, is_marker = np.array(result.chromosomes), np.array(result.markers) != ""
    loci = {name: np.flatnonzero(chromosomes == name) for name in dict.fromkeys(result.chromosomes)}
    gap = 0.015 * sum(np.ptp(result.positions[indices]) for indices in loci.values()) or 1.0
    top = 1.12 * max(lod.max(), result.threshold or 0.0, 1.0)
    start, middles = 0.0, []
    for k, indices in enumerate(loci.values()):
        x = start + result.positions[indices] - result.positions[indices].min()
        colour = (style.FIRST, style.OTHERS[3])[k % 2]
        ax.plot(x, lod[indices], color=colour, lw=1.3, marker="." if np.ptp(x) == 0 else "")
        typed = x[is_marker[indices]]
        ax.vlines(typed, -0.04 * top, -0.015 * top, color=style.GREY, lw=0.5, rasterized=True)
        middles.append((x[0] + x[-1]) / 2)
        start = x[-1] + gap
    every = -(-len(loci) // _MOST_TICKS)
    style.name_ticks(ax.xaxis, middles[::every], list(loci)[::every])
    ax.set(xlim=(-gap, start), ylim=(-0.04 * top, top))
    title = f"Genome scan of {result.data.phenotype}"
    style.label(ax, x="Chromosome (ticks are markers)", y="LOD of the score test", title=title)
    if result.threshold is not None:
        line = ax.axhline(result.threshold, color=style.SECOND, ls="--", lw=1.2)
        text = f"{100 * result.alpha:g}% genome-wide threshold, LOD {result.threshold:.2f}"
        style.legend(ax, [(line, text)], columns=1)
    return ax
