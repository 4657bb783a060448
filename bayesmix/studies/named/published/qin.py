"""Table 1 of Qin (1999), Annals of Statistics 27, 1368–1384."""

from functools import partial
from pathlib import Path

import numpy as np

from bayesmix.el.mixture.fit import tilt
from bayesmix.model.fitting.maximum_likelihood import maximum_likelihood
from bayesmix.studies.catalogue import normal
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.populations import Simulated, Sizes, sizes_label
from bayesmix.studies.resampling import Method

_LEVELS = (90, 95)
_FIGURES = [f"{name} {level}%" for level in _LEVELS for name in ("coverage", "length", "midpoint")]
_METHODS: dict[str, Method] = {
    "EL": partial(tilt, basis="linear"),
    "normal": partial(maximum_likelihood, equal_scales=True),
}
_PUBLISHED = {
    ((30, 30, 60), 0.25, "EL"): (0.875, 0.3063, 0.2625, 0.928, 0.3607, 0.2687),
    ((30, 30, 60), 0.5, "EL"): (0.887, 0.3413, 0.4994, 0.938, 0.4082, 0.4954),
    ((20, 20, 40), 0.5, "EL"): (0.896, 0.4168, 0.4958, 0.942, 0.4941, 0.4959),
    ((20, 20, 40), 0.75, "EL"): (0.874, 0.3710, 0.7224, 0.927, 0.4345, 0.7127),
    ((30, 30, 60), 0.25, "normal"): (0.900, 0.2922, 0.2629, 0.949, 0.3456, 0.2679),
    ((30, 30, 60), 0.5, "normal"): (0.903, 0.3258, 0.5007, 0.949, 0.3880, 0.5007),
    ((20, 20, 40), 0.5, "normal"): (0.895, 0.3980, 0.4975, 0.953, 0.4732, 0.4981),
    ((20, 20, 40), 0.75, "normal"): (0.868, 0.3458, 0.7294, 0.939, 0.4079, 0.7205),
}
_NORMALS = Simulated(normal(2), normal(0))


def intervals(_: Path | None) -> Study:
    """Qin's Table 1: likelihood-ratio intervals for the share, by EL and by two normals."""
    cells = [
        Cell(
            {"sizes": sizes_label(sizes), "share": share, "method": method},
            partial(_replicate, sizes, share, method),
            published=dict(zip(_FIGURES, published, strict=True)),
        )
        for (sizes, share, method), published in _PUBLISHED.items()
    ]
    return Study(
        "Qin (1999), Table 1",
        cells,
        if_failed={f"coverage {level}%": 0 for level in _LEVELS},
        published_replicates=1000,
        notes=["The groups are simulated from N(2, 1) and N(0, 1)."],
    )


def _replicate(sizes: Sizes, share: float, method: str, rng: np.random.Generator) -> Outcomes:
    data, outcomes = _NORMALS.draw(sizes, share, rng), []
    for level in _LEVELS:
        ours = _METHODS[method](data, level=level / 100).proportion
        outcomes += [ours.contains(share), ours.high - ours.low, (ours.low + ours.high) / 2]
    return dict(zip(_FIGURES, outcomes, strict=True))
