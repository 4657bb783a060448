"""The example of "A Posterior p-Value for Homogeneity Testing of the Three-Sample Problem",
Mathematics 11(18), 3849 (2023), on other fish.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from bayesmix.core.arrays import FloatArray
from bayesmix.data.samples import ThreeSamples
from bayesmix.homogeneity.main import homogeneity_test
from bayesmix.share.estimate import estimate_proportion
from bayesmix.studies.catalogue import real_population
from bayesmix.studies.engine.design import Cell, Outcomes, Study

_Fish = Callable[[FloatArray, np.random.Generator], FloatArray]
_MALES, _FEMALES, _UNLABELLED = 14, 26, 168
# The paper's 168 hold 60 males. This is the largest mixture like it that our 125 females allow.
_LIKE_THE_PAPER = (55, 99)
_PUBLISHED = {"bias": round(0.3381 - 0.3558, 4), "mse": 0.0045, "significant": 1.0}


def splits(folder: Path | None) -> Study:
    """The posterior paper's halibut protocol, on Gulf of Alaska fish in place of its own."""
    data = real_population("halibut, age 11, Gulf", folder).data
    sexes = [np.repeat(sample.values, sample.counts) for sample in (data.x, data.y)]
    cells = [
        Cell(
            {"fish": name, "mixture": mixture},
            partial(_replicate, sexes, fish, mixture != "168 at random"),
            published=_PUBLISHED if name == "real" else {},
        )
        for name, fish in (("real", _shuffled), ("simulated normal", _normal))
        for mixture in ("168 at random", "55 M + 99 F")
    ]
    return Study(
        "The halibut protocol of the posterior paper",
        cells,
        if_failed={"significant": 0},
        published_replicates=100,
        notes=[
            "The fish differ. The paper used Hosmer's 208 halibut, 36% male, which we could not "
            "obtain; these are 270 aged 11 from NOAA's Gulf of Alaska surveys, 54% male. So the "
            "published values are a comparison, not a target.",
            "Each split labels 14 males and 26 females. Bias and mse are of the normal model's "
            "maximum-likelihood share of males, against the share in the mixture. Significant: the "
            "published posterior p-value is at most 0.05. Free: the distribution-free share. "
            "Simulated fish have each sex's mean and standard deviation.",
        ],
    )


def _shuffled(lengths: FloatArray, rng: np.random.Generator) -> FloatArray:
    return rng.permutation(lengths)


def _normal(lengths: FloatArray, rng: np.random.Generator) -> FloatArray:
    return rng.normal(lengths.mean(), lengths.std(ddof=1), len(lengths))


def _replicate(
    sexes: list[FloatArray], fish: _Fish, like_the_paper: bool, rng: np.random.Generator
) -> Outcomes:
    x, males = np.split(fish(sexes[0], rng), [_MALES])
    y, females = np.split(fish(sexes[1], rng), [_FEMALES])
    n_males, n_females = _LIKE_THE_PAPER
    if not like_the_paper:
        n_males = int(rng.hypergeometric(len(males), len(females), _UNLABELLED))
        n_females = _UNLABELLED - n_males
    data = ThreeSamples(x, y, np.append(males[:n_males], females[:n_females]))
    test = homogeneity_test(data, family="normal", n_resamples=0, rng=rng, workers=1)
    assert test.fit is not None
    assert test.posterior_pvalue is not None
    truth = n_males / data.z.size
    error = test.fit.proportion.estimate - truth
    free_error = estimate_proportion(data).proportion.estimate - truth
    return {
        "bias": error,
        "mse": error**2,
        "significant": test.posterior_pvalue <= 0.05,
        "free bias": free_error,
        "free mse": free_error**2,
    }
