"""The likelihood-ratio test of homogeneity, as a yardstick for the posterior test."""

from bayesmix.core.estimate import SimulatedPValue
from bayesmix.core.parallel import Seed, as_generator
from bayesmix.homogeneity.calibration import calibrate
from bayesmix.homogeneity.quick_statistics import likelihood_ratio
from bayesmix.model.problem import Problem


def likelihood_ratio_pvalue(
    problem: Problem, *, n_resamples: int, rng: Seed, workers: int | None, alpha: float = 0.05
) -> SimulatedPValue:
    """Simulated within the family: the share vanishes under the null, so χ² does not apply."""
    return calibrate(
        problem,
        likelihood_ratio,
        n_resamples=n_resamples,
        alpha=alpha,
        rng=as_generator(rng),
        workers=workers,
    ).pvalue
