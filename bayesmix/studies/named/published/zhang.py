"""Tables 1 and 2 of Zhang (2006), Annals of the Institute of Statistical Mathematics."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from bayesmix.el.known_shares.score import score_test
from bayesmix.studies.engine.design import Cell, Outcomes, Study

_SHARES = (0.99, 0.5, 0.01)  # of the tilted component
_SIZES = {100: (42, 16, 42), 250: (105, 41, 104)}
_LEVELS = {f"rejects at {level:g}": level for level in (0.1, 0.05, 0.01)}
_STATISTICS = ("wald", "score", "ratio")
# Rejections per 1,000 by (data, N, γ): for each level, those of each statistic.
_PUBLISHED = {
    ("normal", 100, 0): ((95, 95, 100), (49, 48, 50), (9, 8, 12)),
    ("normal", 100, 2): ((224, 230, 234), (135, 137, 139), (46, 46, 51)),
    ("normal", 100, 4): ((580, 583, 585), (441, 445, 451), (192, 198, 211)),
    ("normal", 250, 0): ((105, 110, 107), (50, 51, 50), (7, 7, 7)),
    ("normal", 250, 2): ((230, 232, 230), (152, 152, 154), (46, 46, 48)),
    ("normal", 250, 4): ((570, 571, 574), (455, 461, 460), (213, 214, 218)),
    ("Poisson", 100, 0): ((101, 100, 103), (53, 53, 59), (10, 9, 11)),
    ("Poisson", 100, 2): ((252, 255, 256), (160, 162, 165), (53, 54, 60)),
    ("Poisson", 100, 4): ((600, 608, 605), (477, 480, 487), (239, 242, 252)),
    ("Poisson", 250, 0): ((103, 101, 106), (46, 48, 48), (9, 10, 9)),
    ("Poisson", 250, 2): ((215, 219, 217), (143, 146, 147), (46, 47, 47)),
    ("Poisson", 250, 4): ((618, 617, 620), (496, 501, 498), (241, 254, 250)),
}


def rejections(_: Path | None) -> Study:
    """Zhang's Tables 1 and 2: size and power of the three tests with known shares."""
    cells = [
        Cell(
            {"data": data, "N": size, "gamma": gamma, "statistic": statistic},
            partial(_replicate, data, size, gamma, statistic),
            published={name: row[k] / 1000 for name, row in zip(_LEVELS, rows, strict=True)},
        )
        for (data, size, gamma), rows in _PUBLISHED.items()
        for k, statistic in enumerate(_STATISTICS)
    ]
    return Study(
        "Zhang (2006), Tables 1 and 2",
        cells,
        n_replicates=4000,
        if_failed=dict.fromkeys(_LEVELS, 0),
        published_replicates=1000,
        notes=[
            "The components are simulated: N(0, 1) and N(b, 1), or Poisson with means 1 and "
            "exp(b), where b is gamma over the root of N. The paper does not say how it rounds its "
            "three sample sizes; ours are 42/16/42 and 105/41/104."
        ],
    )


def _replicate(
    data: str, size: int, gamma: float, statistic: str, rng: np.random.Generator
) -> Outcomes:
    shares = np.repeat(_SHARES, _SIZES[size])
    shifts = gamma / math.sqrt(size) * (rng.random(size) < shares)
    values = rng.normal(shifts) if data == "normal" else rng.poisson(np.exp(shifts))
    pvalue = score_test(values, 1 - shares, statistic=statistic).pvalue
    return {name: pvalue <= level for name, level in _LEVELS.items()}
