"""The attributable fraction and its cut-offs, when children are sampled by village."""

from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from bayesmix.core.errors import InputError
from bayesmix.data.sample import Sample
from bayesmix.el.attributable.fit import compound
from bayesmix.studies.engine.design import Cell, Outcomes, Study
from bayesmix.studies.populations import without_design
from bayesmix.studies.resampling import judge

_N_CASES, _N_TRAINING = 300, 150
_ZERO, _SHIFT, _CUTOFF = 0.4, 2.0, 1.0
_WITHIN = 0.15  # the correlation within a village, of disease, of zeros and of levels


def coverage(_: Path | None) -> Study:
    """Coverage for the attributable fraction, sensitivity and specificity, with clusters."""
    designs = ((0, "none"), (30, "the same"), (30, "different"), (10, "different"))
    cells = [
        Cell({"villages": n, "for the two samples": how, "share": share}, replicate)
        for n, how in designs
        for share in (0.0, 0.2, 0.5)
        for replicate in [partial(_replicate, n, how == "the same", share)]
    ]
    notes = [
        f"The levels are simulated: log-normal, {_SHIFT:g} SD higher with the disease, in "
        f"{_N_CASES} cases and {_N_TRAINING} others. Disease, zeros and levels each have a "
        f"correlation of {_WITHIN:g} within a village. The cut-off is midway between the groups.",
        "Ignored: the coverage of the share when the rows are taken as independent. A "
        "refused fit counts as a miss.",
    ]
    title, failed = "Attributable fractions with clusters", {"coverage": 0}
    return Study(title, cells, n_replicates=400, if_failed=failed, notes=notes)


def simulated_villages(
    n_villages: int, are_same: bool, share: float, rng: np.random.Generator
) -> tuple[Sample, Sample]:
    """The cases and the training sample."""
    number = 2 * n_villages or _N_CASES + _N_TRAINING  # or else each child is alone
    total = 1 / _WITHIN - 1
    rates = [
        rng.beta(mean * total, (1 - mean) * total, number) if mean else 0.0
        for mean in (share, _ZERO)
    ]
    shifts = rng.normal(0, _WITHIN**0.5, number)

    def children(size: int, first: int, has_disease: bool) -> Sample:
        village = first + np.arange(size) % (n_villages or size)
        is_diseased, is_zero = (
            rng.random(size) < np.resize(rate, number)[village] for rate in rates
        )
        is_diseased &= has_disease
        logs = rng.normal(_SHIFT * is_diseased + shifts[village], (1 - _WITHIN) ** 0.5)
        levels = np.exp(logs) * (is_diseased | ~is_zero)
        return Sample(levels, clusters=village if n_villages else None)

    cases = children(_N_CASES, 0, True)
    return cases, children(_N_TRAINING, 0 if are_same else n_villages or _N_CASES, False)


def _replicate(n_villages: int, are_same: bool, share: float, rng: np.random.Generator) -> Outcomes:
    cases, training = simulated_villages(n_villages, are_same, share, rng)
    # Permutations can only bring 0 into the interval, so they matter only when that is the truth.
    fitted = partial(compound, transform="log", n_resamples=0 if share else 99, rng=rng)
    fit = fitted(cases, training)
    try:
        plain = fitted(without_design(cases), without_design(training)).proportion.contains(share)
    except InputError:
        plain = False
    own = judge(fit.proportion, share)
    outcomes = {
        "coverage": own["covered"],
        "width": own["width"],
        "design effect": fit.design_effect,
        "ignored": plain,
    }
    if share == 0.5:
        (rule,) = fit.accuracy([np.exp(_CUTOFF)], n_resamples=199, rng=rng)
        truth = {
            "sensitivity": ndtr(_SHIFT - _CUTOFF),
            "specificity": _ZERO + (1 - _ZERO) * ndtr(_CUTOFF),
        }
        for name, true in truth.items():
            own = judge(getattr(rule, name), true)
            outcomes |= {name: own["covered"], f"{name}: width": own["width"]}
    return outcomes
