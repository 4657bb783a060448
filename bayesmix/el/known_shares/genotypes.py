"""The chance of each genotype between markers: the known shares of a genome scan."""

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray

# R/qtl's default. It also lets two markers at one place disagree.
_TYPING_ERROR = 1e-4


def recombination(distances: FloatArray, kind: str | None) -> FloatArray:
    """The chance that two loci this many cM apart differ in genotype, on Haldane's map."""
    r = -np.expm1(-distances / 50) / 2
    if kind == "riself":
        return 2 * r / (1 + 2 * r)
    if kind == "risib":
        return 4 * r / (1 + 6 * r)
    return r


def loci(markers: FloatArray, step: float) -> tuple[FloatArray, IntArray]:
    """Sorted positions of the markers and a grid between them, and each one's marker or −1."""
    grid = np.empty(0)
    if step:
        grid = markers[0] + step * np.arange(int((markers[-1] - markers[0]) / step) + 1)
        grid = grid[~np.isin(grid.round(6), markers.round(6))]
    positions = np.concatenate([markers, grid])
    order = positions.argsort(kind="stable")
    return positions[order], np.where(order < len(markers), order, -1)


def second_genotype_probabilities(
    genotypes: IntArray, positions: FloatArray, marker: IntArray, kind: str | None
) -> FloatArray:
    """A row for each locus of one chromosome, and a column for each individual."""
    # The likelihood of a marker's reading under the second genotype, by code: 0, 1 and missing.
    readings = np.array([_TYPING_ERROR, 1 - _TYPING_ERROR, 0.5])[genotypes.T]
    switches = recombination(np.diff(positions), kind).tolist()
    own = [None if index < 0 else readings[index] for index in marker.tolist()]
    from_left = _sweep(own, switches, len(genotypes))
    from_right = _sweep(own[::-1], switches[::-1], len(genotypes))[::-1]
    chances = _combined(from_left, from_right)
    chances[marker >= 0] = _combined(chances[marker >= 0], readings[marker[marker >= 0]])
    return chances


def _sweep(own: list[FloatArray | None], switches: list[float], n_individuals: int) -> FloatArray:
    """The chance at each locus given the markers before it."""
    chances = np.full((len(own), n_individuals), 0.5)
    for locus, (reading, switch) in enumerate(zip(own, switches, strict=False)):
        known = chances[locus] if reading is None else _combined(chances[locus], reading)
        chances[locus + 1] = switch + (1 - 2 * switch) * known
    return np.clip(chances, 1e-15, 1 - 1e-15)


def _combined(a: FloatArray, b: FloatArray) -> FloatArray:
    """Two independent pieces of evidence on an even prior."""
    both = a * b
    return both / (both + (1 - a) * (1 - b))
