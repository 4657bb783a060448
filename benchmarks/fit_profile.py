"""Where the default sampler's time goes, in three of the fits that samplers.py measures.

python benchmarks/fit_profile.py
"""

import cProfile
import pstats
import warnings
from pathlib import Path

from common import print_table
from samplers import CHAINS, DRAWS, as_data, data_sets

import bayesmix as bm

N_FITS = {"halibut": 50, "halibut, ties broken": 50, "four columns, simulated": 5}
STAGES = {
    "The likelihood of proposals": ["batch_likelihood.log_posteriors"],
    "Drawing proposals, with their density": ["t_mixture.draw"],
    "Hamiltonian trajectories": ["hamiltonian._advance"],
    "R-hat and ESS": ["diagnostics.diagnose"],
    "EM, and the first proposal or metric": ["proposal._first_guess", "hamiltonian._modes"],
    "The predictive check": ["misfit.predictive_pvalue"],
}


def seconds_in(profile: cProfile.Profile, functions: list[str]) -> float:
    return sum(
        cumulative
        for (file, _, name), (*_, cumulative, _) in pstats.Stats(profile).stats.items()
        if f"{Path(file).stem}.{name}" in functions
    )


def shares_of_time(data: bm.Samples, n_fits: int) -> list[float]:
    profile = cProfile.Profile()
    bm.fit(data, family="normal", draws=DRAWS, rng=0)  # compiles
    for seed in range(n_fits):
        profile.runcall(
            bm.fit, data, family="normal", draws=DRAWS, chains=CHAINS, rng=seed, workers=1
        )
    total = seconds_in(profile, ["fitting.fit"])
    shares = [seconds_in(profile, functions) / total for functions in STAGES.values()]
    return [*shares, 1 - sum(shares)]


def main() -> None:
    columns = {
        name: [f"{share:.0%}" for share in shares_of_time(as_data(samples), N_FITS[name])]
        for name, family, samples in data_sets()
        if name in N_FITS and family == "normal"
    }
    stages = [*STAGES, "Refitting, accepting, and the rest"]
    rows = zip(stages, *columns.values(), strict=True)
    print_table("Shares of the time of a normal fit", ["Stage", *columns], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    main()
