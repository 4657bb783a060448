"""Whether the verdict on a data set would be "differ", at a small part of the test's cost."""

import math

import numpy as np

from bayesmix.core.arrays import mid_ranks
from bayesmix.core.subsets import draw_subsets
from bayesmix.data.requirements import is_textbook
from bayesmix.data.samples import Samples, labelled_only
from bayesmix.homogeneity.main import permutation_only
from bayesmix.homogeneity.permutation import exchangeable
from bayesmix.model.family import Family

_MOST_CELLS = 2_000_000  # shuffles times distinct values, held at once


def rejects(data: Samples, family: Family, alpha: float, rng: np.random.Generator) -> bool:
    """A few shuffles settle the clear cases, and more are drawn only near the level."""
    if (tested := data if is_textbook(data) else labelled_only(data)) is None:
        return False

    def pvalue(n_resamples: int) -> float:
        result = permutation_only(
            tested,
            family=family,
            transform=None,
            n_resamples=n_resamples,
            alpha=alpha,
            rng=rng,
            workers=1,
        )
        assert result.permutation_pvalue is not None
        return result.permutation_pvalue

    rough = pvalue(math.ceil(2 / alpha) - 1)
    if not alpha / 2 < rough < 4 * alpha:
        return rough <= alpha
    return pvalue(math.ceil(10 / alpha) - 1) <= alpha


def ranks_suffice(data: Samples, alpha: float, rng: np.random.Generator) -> bool:
    """Whether the test rejects whatever the mixture holds, which takes no fit to find out.

    The test goes by the more extreme of two statistics, so either one at half the level is enough.
    One of them, the gap in mean normal scores, needs only the labelled values.
    """
    from scipy.special import ndtri

    if not is_textbook(data):
        return False
    x, y = exchangeable([data.x, data.y], rng)
    index = np.unique(np.append(x.values, y.values), return_inverse=True)[1]
    counts = np.bincount(index, np.append(x.counts, y.counts)).astype(np.int64)
    n_shuffles = math.ceil(20 / alpha) - 1
    if data.x.clusters is not None or n_shuffles * len(counts) > _MOST_CELLS:
        return False
    scores = ndtri(mid_ranks(counts))
    scores -= np.average(scores, weights=counts)
    observed = abs(scores[index[: len(x.values)]] @ x.counts)
    shuffled = np.abs(draw_subsets(counts, x.size, n_shuffles, rng) @ scores)
    return (1 + int((shuffled >= observed - 1e-9).sum())) / (1 + n_shuffles) <= alpha / 2
