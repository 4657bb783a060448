"""Seeded data for the tests: well behaved, and awkward."""

import numpy as np

import bayesmix as bm


def three_normals(seed, sizes=(30, 30, 60), share=0.3, gap=2.0):
    rng = np.random.default_rng(seed)
    is_first = rng.random(sizes[2]) < share
    return rng.normal(gap, 1, sizes[0]), rng.normal(0, 1, sizes[1]), rng.normal(gap * is_first)


def normal_groups(seed, means, shares, sizes=(15, 100)):
    """A table for each row of means, and then their mixture's."""
    rng, means = np.random.default_rng(seed), np.array(means, dtype=float)
    members = [*np.arange(len(means))[:, None].repeat(sizes[0], axis=1)]
    members.append(rng.choice(len(means), sizes[1], p=shares))
    return [rng.normal(means[group]) for group in members]


def lettered(tables):
    return bm.Samples(dict(zip("abcdefgh", tables[:-1], strict=False)), tables[-1])


def with_zeros(seed, sizes=(264, 144), fraction=0.5, p=0.3, gap=1.5):
    """A mixture and a training sample, as in Qin and Leung's simulations."""
    rng = np.random.default_rng(seed)

    def levels(size, share):
        healthy = rng.normal(size=size) * (rng.random(size) > p)
        return np.where(rng.random(size) < share, rng.normal(gap, 1, size), healthy)

    return levels(sizes[0], fraction), levels(sizes[1], 0)


def awkward(seed):
    """Three samples that may be tiny, alike, separated, tied, heavy-tailed or hugely repeated."""
    rng = np.random.default_rng(seed)
    sizes = rng.choice([1, 2, 3, 6, 15, 40], 3)
    share, gap = rng.choice([0, 0.1, 0.5, 1]), rng.choice([0, 0.5, 2, 6, 100])
    samples = three_normals(seed, sizes, share, gap)
    change = [
        lambda t: t,
        np.round,
        lambda t: (t > gap / 2) * 1.0,
        lambda t: t + rng.standard_cauchy(len(t)),
        lambda t: np.exp(np.minimum(3 * t, 30)),
        lambda t: np.maximum(t, 0),
    ][rng.integers(6)]
    most = rng.choice([1, 1, 1, 5, 10**6])
    return [bm.Sample(change(t), counts=rng.integers(1, most + 1, len(t))) for t in samples]


def kinds(result):
    return {warning.kind for warning in result.warnings}


def ends(estimate):
    return estimate.estimate, estimate.low, estimate.high


def cross_text(seed, size=120, effect=1.0):
    """A backcross in R/qtl's layout, with a locus at 30 cM on the first of two chromosomes."""
    rng = np.random.default_rng(seed)
    switches = rng.random((size, 2, 7)) < np.r_[0.5, np.full(6, (1 - np.exp(-0.2)) / 2)]
    genotypes = switches.cumsum(axis=2) % 2
    trait = rng.normal(effect * genotypes[:, 0, 3])
    markers = np.array(["A", "H"])[genotypes[:, :, ::2].reshape(size, -1)]
    markers[rng.random(markers.shape) < 0.1] = "-"
    rows = [
        ["trait", *(f"m{number}" for number in range(8))],
        ["", *"11112222"],
        ["", *["0", "20", "40", "60"] * 2],
        *([f"{value:.4f}", *row] for value, row in zip(trait, markers, strict=True)),
    ]
    return "".join(",".join(row) + "\n" for row in rows)
