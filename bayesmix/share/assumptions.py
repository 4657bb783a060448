"""What the user says of the labelled rows, beyond how they were sampled."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from bayesmix.core.errors import InputError, check_choice, check_whole_number
from bayesmix.core.limits import MAX_OBSERVATIONS
from bayesmix.core.text import counted, listing
from bayesmix.data.censoring import ABOVE, BELOW, strict_limits
from bayesmix.data.measures import is_indicator
from bayesmix.data.samples import Samples, absent_groups, has_batches
from bayesmix.data.share_prior import checked_prior
from bayesmix.share.classifier import Classifier, Cutoff, Fitter

Validation = Mapping[str, Sequence[int]]
RATES = ("sensitivity", "specificity")
MOST_DRIFT = 5.0
KEYWORDS = ("proportion_prior", "drift", "trust", "threshold", "validation")  # for the fields below


class Assumptions(NamedTuple):
    prior: tuple[float, ...] | None = None
    drift: float = 0.0
    trust: str | None = None
    threshold: float | None = None
    validation: Validation | None = None

    @property
    def fit(self) -> Fitter:
        return Classifier if self.threshold is None else partial(Cutoff, cutoff=self.threshold)

    @property
    def keywords(self) -> dict[str, Any]:
        """Those of `estimate_proportion` that are not at their defaults."""
        fields = zip(KEYWORDS, self, Assumptions(), strict=True)
        return {keyword: value for keyword, value, default in fields if value != default}


def checked_assumptions(
    data: Samples,
    *,
    proportion_prior: Any = None,
    drift: Any = 0.0,
    trust: Any = None,
    threshold: Any = None,
    validation: Any = None,
) -> Assumptions:
    if not _is_number(drift) or not 0 <= drift <= MOST_DRIFT:
        raise InputError(
            f"The drift is in SDs of each group, from 0 to {MOST_DRIFT:g}, not {drift!r}. "
            "Divide a drift in your own units by the SD."
        )
    if threshold is not None and not _is_number(threshold):
        raise InputError(f"The threshold must be a number, not {threshold!r}.")
    found = Assumptions(
        checked_prior(proportion_prior, data.names),
        float(drift),
        None if trust is None else _trusted(data, str(trust)),
        None if threshold is None else float(threshold),
        _checked_validation(data, validation) if validation else None,
    )
    _check_together(data, found)
    if found.threshold is not None:
        _check_threshold(data, found.threshold)
    if found.validation and any(
        is_indicator(data.columns[0], z.values) for z in data.mixtures.values()
    ):
        raise InputError(
            "Published counts need to know which word is the positive result. Say so with --recode "
            "(recode= in Python), as in --recode reactive=1 --recode negative=0 --threshold 1."
        )
    return found


def can_drift(data: Samples, assumed: Assumptions) -> bool:
    """Whether the labelled rows have a spread for a drift to be measured in."""
    if assumed.trust or assumed.validation or not data.mixtures:
        return False
    if not all(group.size for group in data.groups.values()):
        return False
    samples = data.samples.values()
    if data.columns[1:] or any(len(sample.values) > 2 for sample in samples):
        return True
    return len(np.unique(np.concatenate([sample.values for sample in samples]))) > 2


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _trusted(data: Samples, name: str) -> str:
    alike = [own for own in data.names if own.casefold() == name.casefold()]
    name = alike[0] if len(alike) == 1 else name
    check_choice("group to trust", name, data.names)
    if not data.groups[name].size:
        raise InputError(f"Group {name} has no labelled rows to trust. Name one that has.")
    return name


def _checked_validation(data: Samples, given: Any) -> Validation:
    is_pairs = isinstance(given, Mapping) and all(np.shape(own) == (2,) for own in given.values())
    if not is_pairs or not {*given} <= {*RATES}:
        raise InputError(
            'Give validation counts as {"sensitivity": (103, 122), "specificity": (399, 401)}.'
        )
    for name, (n_right, n_tested) in given.items():
        check_whole_number(f"The number tested for {name}", n_tested, 1, int(MAX_OBSERVATIONS))
        check_whole_number(f"The number that read rightly for {name}", n_right, 0, n_tested)
    if len(given) != (n_absent := len(absent_groups(data))):
        raise InputError(
            f"Validation counts stand in for a group that has no labelled rows, and here "
            f"{counted(n_absent, 'group')} of {listing(data.names)} lack{'s' * (n_absent == 1)} "
            f"them. Give {n_absent} of sensitivity and specificity, not {len(given)}."
        )
    return {name: (int(given[name][0]), int(given[name][1])) for name in RATES if name in given}


def _check_together(data: Samples, found: Assumptions) -> None:
    if found.validation and found.threshold is None:
        raise InputError("Validation counts are of a cut-off. Give it as the threshold.")
    if (absent := absent_groups(data)) and not found.trust and not found.validation:
        raise InputError(
            f"A share needs labelled rows of every group, and {listing(absent)} has none. Add "
            "some; or for bounds, name a group that has with --trust (trust= in Python); or give "
            "a --threshold with published counts."
        )
    given = {
        "trust": found.trust,
        "a prior": found.prior,
        "a drift": found.drift,
        "batches": has_batches(data),
        "a threshold": found.threshold is not None,
        "validation counts": found.validation,
    }
    for first, others, why in (
        ("trust", ("a prior", "a drift", "batches", "a threshold"), "assumes nothing of the rest"),
        ("a prior", ("a drift", "batches"), "needs labelled rows that are typical"),
        ("validation counts", ("a drift", "batches"), "do not show how values are spread"),
    ):
        if given[first] and (clashes := [name for name in others if given[name]]):
            raise InputError(
                f"{first.capitalize()} cannot go with {listing(clashes)}: {first} {why}. "
                "Run each on its own."
            )
    if found.drift and data.mixtures and not can_drift(data, found):
        raise InputError(
            "A drift is measured in each group's spread, which these labelled rows do not show: "
            "they are yes-or-no, or a group has none. Use --trust for bounds."
        )
    if few := [name for name, g in data.groups.items() if g.batches and len(g.batches) < 2]:
        raise InputError(
            f"The labelled rows of {listing(few)} are all from one batch, so they cannot show how "
            "batches differ. Label some from others, or leave the batches out and give --drift."
        )


def _check_threshold(data: Samples, threshold: float) -> None:
    if data.names[2:] or data.columns[1:]:
        raise InputError(
            "A threshold divides two groups on one column, and there are "
            f"{len(data.names)} groups and {counted(len(data.columns), 'column')}. Choose two "
            "groups and one column, or leave the threshold out."
        )
    n_open = 0
    for sample in data.samples.values():
        limits, sides = strict_limits(sample), sample.censoring
        is_open = (sides == BELOW) & (limits > threshold)
        is_open |= (sides == ABOVE) & (np.nextafter(limits, np.inf) < threshold)
        n_open += int(sample.counts[is_open].sum())
    if n_open:
        raise InputError(
            f"The limits of {counted(n_open, 'value')} do not say on which side of {threshold:g} "
            "they lie. Choose a threshold within every row's limits."
        )
