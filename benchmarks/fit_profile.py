"""Where the default sampler's time goes, in the halibut fit that samplers.py measures.

python benchmarks/fit_profile.py
"""

import cProfile
import pstats
import warnings
from pathlib import Path

from common import halibut, print_table

import bayesmix as bm

N_FITS = 50
# Each stage is a function, and the caller whose calls count, if not all do.
STAGES = {
    "Drawing proposals, with their density": ("draw", "advance"),
    "The likelihood of the proposals": ("log_posteriors", "advance"),
    "R-hat and ESS": ("diagnose", None),
    "EM, and fitting the proposal": ("fit_proposal", None),
    "The predictive check": ("predictive_pvalue", None),
}


def seconds_in(profile: cProfile.Profile, function: str, caller: str | None = None) -> float:
    return sum(
        cumulative
        for (file, _, name), (*_, callers) in pstats.Stats(profile).stats.items()
        if name == function and "bayesmix" in Path(file).parts
        for (_, _, called_by), (*_, cumulative) in callers.items()
        if caller in (None, called_by)
    )


def main() -> None:
    data, profile = halibut(), cProfile.Profile()
    bm.fit(data, draws=5000, rng=0)  # compiles
    for seed in range(N_FITS):
        profile.runcall(bm.fit, data, draws=5000, chains=4, rng=seed, workers=1)
    total = seconds_in(profile, "fit")
    stages = {name: seconds_in(profile, *stage) for name, stage in STAGES.items()}
    stages["Accepting, local moves and the rest"] = total - sum(stages.values())
    rows = ([name, f"{1000 * s / N_FITS:.1f}", f"{s / total:.0%}"] for name, s in stages.items())
    print_table("One fit of 20,000 draws", ["Stage", "ms", "Share"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    main()
