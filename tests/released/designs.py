"""Designs whose checkpoints are kept for each release. All their data are simulated.

A checkpoint holds a digest of its design's code, so add to this file and change nothing in it.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import bayesmix as bm
from bayesmix.studies import Cell, Study, coverage, run

SHIFTS = [0.0, 1.5]
TABLE = pd.DataFrame({"length": [61.0, 70.0, 88.0]})
NOISE = stats.norm(0, 2)


def groups(**options):
    x, y = np.arange(40) % 23 + 10.0, np.arange(50) % 19 + 1.0
    return bm.ThreeSamples(x, y, x[:9], names=("M", "F"), variable="length", **options)


def awkward_groups():
    def sample(start):
        rows = np.arange(30)
        return bm.Sample(
            np.append(start + rows[1:] % 17, np.nan),
            counts=1 + rows % 3,
            censoring=-(rows == 17).astype(int),
            clusters=rows % 12,
            nan_policy="omit",
        )

    return bm.ThreeSamples(sample(9.0), sample(1.0), [], resolution=1)


def three_groups():
    rows = np.column_stack([np.arange(40) % 23, np.arange(40) % 7]).astype(float)
    rows[::9, 1] = np.nan
    groups = {"a": rows, "b": rows + 9, "c": rows + np.array([0, 9])}
    return bm.Samples(groups, rows[:9], columns=("u", "v"))


def surveyed_groups():
    rows = np.arange(48)
    design = {"weights": 1 + rows % 5, "strata": rows % 2, "clusters": rows % 12}
    x, y = (bm.Sample(start + rows % 17, **design) for start in (9.0, 1.0))
    return bm.ThreeSamples(x, y, x, labelled="subsample")


def draw(shift, rng):
    """A user's helper, with a docstring."""
    return bm.ThreeSamples(rng.normal(shift, 1, 12), rng.normal(0, 1, 12), rng.normal(0, 1, 20))


def width(index, rng):
    share = bm.estimate_proportion(draw(SHIFTS[index], rng)).proportion
    return {"width": share.high - share.low}


@dataclass(frozen=True)
class Fitting:
    data: bm.ThreeSamples
    family: bm.Family
    sampler: object

    def __call__(self, rng):
        fit = bm.fit(self.data, family=self.family, sampler=self.sampler, draws=20, rng=rng)
        return {"share": fit.proportion.estimate}


def from_a_fit(membership, fit, rng):
    return {"chance": float(membership(rng.normal(fit.medians["x"].estimate)))}


def from_a_table(rng):
    return {"length": TABLE.length.mean() + NOISE.rvs(random_state=rng)}


def _coverage(data, *method):
    return partial(coverage, data, *method, sizes=(12, 12, 30), proportions=[0.2, 0.7])


def _run(*replicates):
    return partial(run, Study("Mine", [Cell({"k": k}, r) for k, r in enumerate(replicates)]))


def of_our_code():
    """Calls that take `run`'s options, and whose replicates hold none of a user's code."""
    return {
        "coverage": _coverage(groups()),
        "coverage-awkward": _coverage(awkward_groups()),
        "coverage-tilt": _coverage(groups(), bm.el.tilt),
        "coverage-likelihood": _coverage(groups(), bm.maximum_likelihood),
        "coverage-fit": _coverage(
            groups(resolution=1), partial(bm.fit, family=bm.families.logistic, draws=20)
        ),
        "coverage-groups": partial(
            coverage, three_groups(), sizes=(12, 12, 12, 30), proportions=[0.2, 0.7]
        ),
        "coverage-survey": partial(
            coverage, surveyed_groups(), sizes=(12, 12, 60), proportions=0.5
        ),
    }


def of_users_code(saved_fit):
    return {
        "coverage-lambda": _coverage(groups(), lambda data: bm.estimate_proportion(data)),
        "functions": _run(partial(width, 0), partial(width, 1)),
        "objects": _run(
            Fitting(groups(), bm.families.student_t(4), "metropolis"),
            Fitting(groups(), bm.families.normal, bm.samplers.ABC(acceptance_rate=0.5)),
        ),
        "saved-fit": _run(partial(from_a_fit, saved_fit.membership, saved_fit)),
        "table": _run(from_a_table),
    }
