"""Seeded rows whose groups are known, and checks that tests of several designs share."""

import numpy as np
from scipy.special import ndtri

import bayesmix as bm

NAMES = ("a", "b", "c")


def rows(rng, size, shares=(0.3, 0.7), gap=2.0):
    """Each row's group and value. The groups are normal, in steps of ``gap``."""
    group = rng.choice(len(shares), size, p=shares)
    return group, rng.normal(gap * group)


def exact(centre, size=400, scale=1.0):
    """A normal sample without sampling error."""
    return centre + scale * ndtri((np.arange(size) + 0.5) / size)


def vast(*tables):
    """The rows, each so many times that the posterior is a point."""
    values = np.concatenate(tables)
    return bm.Sample(values, counts=np.full(len(values), 10**6))


def severe(rng, sizes=(30, 50, 300), mild=0.8):
    """Labelled positives are all severe. A mixture has 30% positives, most of them mild."""
    kind = rng.choice(3, sizes[2], p=[0.3 * (1 - mild), 0.3 * mild, 0.7])
    mixture = rng.lognormal(np.take([3, 0.7, -1], kind), np.take([0.6, 0.8, 0.5], kind))
    groups = rng.lognormal(3, 0.6, sizes[0]), rng.lognormal(-1, 0.5, sizes[1])
    return bm.ThreeSamples(*groups, mixture, names=("positive", "negative"))


def message(result, kind):
    return " ".join(warning.message for warning in result.warnings if warning.kind == kind)


def subsample(group, values, has_label, n_groups=2, **survey):
    def sample(chosen):
        return bm.Sample(values[chosen], **{key: own[chosen] for key, own in survey.items()})

    groups = {name: sample(has_label & (group == k)) for k, name in enumerate(NAMES[:n_groups])}
    return bm.Samples(groups, sample(~has_label), labelled="subsample")


def perfect_controls(mixtures, **options):
    """So many, and so far apart, that a row's score is its label: a is 1 and b is 0."""
    groups = {"a": bm.Sample([1], counts=[10**9]), "b": bm.Sample([0], counts=[10**9])}
    return bm.estimate_proportion(bm.Samples(groups, mixtures), **options)


def width(share):
    return share.high - share.low


def ends(share):
    return share.estimate, share.low, share.high


def kinds(result):
    return {warning.kind for warning in result.warnings}


def assert_covers(covered):
    """No more than three Monte Carlo errors under 95%."""
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(covered))
