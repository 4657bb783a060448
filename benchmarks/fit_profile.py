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
STAGES = {
    "The likelihood": "log_posteriors",
    "Drawing proposals, with their density": "draw",
    "R-hat and ESS": "diagnose",
    "EM, and the first proposal": "_first_guess",
    "The predictive check": "predictive_pvalue",
}


def seconds_in(profile: cProfile.Profile, function: str) -> float:
    return sum(
        cumulative
        for (file, _, name), (*_, cumulative, _) in pstats.Stats(profile).stats.items()
        if name == function and "bayesmix" in Path(file).parts
    )


def main() -> None:
    data, profile = halibut(), cProfile.Profile()
    bm.fit(data, draws=5000, rng=0)  # compiles
    for seed in range(N_FITS):
        profile.runcall(bm.fit, data, draws=5000, chains=4, rng=seed, workers=1)
    total = seconds_in(profile, "fit")
    stages = {name: seconds_in(profile, stage) for name, stage in STAGES.items()}
    stages["Refitting, accepting, and the rest"] = total - sum(stages.values())
    rows = ([name, f"{1000 * s / N_FITS:.1f}", f"{s / total:.0%}"] for name, s in stages.items())
    print_table("One fit of 20,000 draws", ["Stage", "ms", "Share"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    main()
