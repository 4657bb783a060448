"""The test for three groups and for four columns, beside MANOVA and an energy test."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from bayesmix.core.arrays import FloatArray, IntArray, matrix_power
from bayesmix.data.samples import Samples
from bayesmix.homogeneity.main import homogeneity_test
from bayesmix.studies.catalogue import LEFT_OUT, real_groups
from bayesmix.studies.engine.design import Outcomes, Study
from bayesmix.studies.named.outcomes import ALPHA, rejected
from bayesmix.studies.populations import Draw
from bayesmix.studies.resampling import grid

_RESAMPLES = 99
_N_LABELLED, _N_MIXED = 15, 200
# The groups, the columns, and a skewed real group to draw them from, with its columns.
_DESIGNS = {
    "3 groups": (3, 1, ("rodents", "PP", [0])),
    "4 columns": (2, 4, ("beans", "sira", [0, 2, 4, 5])),
}
# The first group's shift in the first column, in SDs, and its stretch in all.
_DIFFERENCES = {"none": (0.0, 1.0), "shift": (1.0, 1.0), "spread": (0.0, 1.6)}


def rejections(folder: Path | None) -> Study:
    """Size and power for three groups and for four columns, beside MANOVA and an energy test."""
    cells = []
    for design, (n_groups, d, (name, group, columns)) in _DESIGNS.items():
        pools: dict[str, Draw] = {"normal": partial(_normal, d)}
        if folder is not None:
            sample = real_groups(name, folder).data.groups[group]
            pools[f"{name}, {group}"] = partial(_real, sample.values[:, columns], sample.counts)
        cells += grid(
            _rejections, design={design: n_groups}, population=pools, difference=_DIFFERENCES
        )
    notes = [
        f"Each group has {_N_LABELLED} labels, and an equal share of {_N_MIXED} unlabelled rows. "
        "The normal data and all the differences are simulated. MANOVA is Pillai's trace, by its F "
        "approximation. The energy test is on standardised columns, by permutation.",
        *([] if folder else [LEFT_OUT]),
    ]
    return Study(f"Rejections at {ALPHA:.0%}", cells, n_replicates=500, notes=notes)


def _normal(d: int, rng: np.random.Generator, size: int) -> FloatArray:
    """With correlations of one half."""
    return (rng.standard_normal((size, d)) + rng.standard_normal((size, 1))) / np.sqrt(2)


def _real(values: FloatArray, counts: IntArray, rng: np.random.Generator, size: int) -> FloatArray:
    centred = values - np.average(values, axis=0, weights=counts)
    sd = np.sqrt(np.average(centred**2, axis=0, weights=counts))
    return centred[rng.choice(len(counts), size, p=counts / counts.sum())] / sd


def _rejections(
    n_groups: int, draw: Draw, difference: tuple[float, float], rng: np.random.Generator
) -> Outcomes:
    shift, stretch = difference

    def rows(labels: IntArray) -> FloatArray:
        table = draw(rng, len(labels))
        table[labels == 0] *= stretch
        table[labels == 0, 0] += shift
        return table

    groups = [rows(np.full(_N_LABELLED, k)) for k in range(n_groups)]
    mixture = rows(rng.integers(n_groups, size=_N_MIXED))
    data = Samples({str(k): group for k, group in enumerate(groups)}, mixture)
    test = homogeneity_test(
        data, family="normal", n_resamples=_RESAMPLES, draws=250, chains=2, rng=rng, workers=1
    )
    pvalues = {
        "posterior_pvalue": test.posterior_pvalue,
        "pvalue": test.pvalue,
        "differ": test.permutation_pvalue,
        "MANOVA": manova_pvalue(groups),
        "energy": energy_pvalue(groups, rng),
    }
    return rejected(pvalues)


def manova_pvalue(groups: Sequence[FloatArray]) -> float:
    from scipy.special import fdtrc

    pooled = np.vstack(groups)
    centre, (n, d), df = pooled.mean(axis=0), pooled.shape, len(groups) - 1
    whitener = matrix_power((pooled - centre).T @ (pooled - centre), -0.5)
    trace = sum(len(g) * (((g.mean(axis=0) - centre) @ whitener) ** 2).sum() for g in groups)
    rank = min(d, df)
    between, within = d * df, rank * (n - len(groups) - d + rank)
    return float(fdtrc(between, within, within / between * trace / (rank - trace)))


def energy_pvalue(groups: Sequence[FloatArray], rng: np.random.Generator) -> float:
    """Rizzo and Székely's DISCO test: distances within groups are small if the groups differ."""
    pooled, sizes = np.vstack(groups), [len(group) for group in groups]
    pooled = pooled / pooled.std(axis=0)
    distances = np.linalg.norm(pooled[:, None] - pooled, axis=-1)
    members = np.eye(len(groups)).repeat(sizes, axis=0)
    arranged = np.array([members, *(rng.permutation(members) for _ in range(_RESAMPLES))])
    within = ((arranged * (distances @ arranged)).sum(axis=1) / sizes).sum(axis=1)
    return float(np.mean(within <= within[0] * (1 + 1e-12)))
