"""From one set of samples' posteriors to its result, with its design, threshold and warnings."""

from dataclasses import replace
from functools import partial

from bayesmix.core.estimate import ByGroup
from bayesmix.core.result import distinct_warnings
from bayesmix.data.samples import Samples
from bayesmix.share.assumptions import Assumptions, has_shifts
from bayesmix.share.contrasts.intervals import share_estimates
from bayesmix.share.contrasts.precision import population, precision_of, study_design
from bayesmix.share.engine import Inferred, infer
from bayesmix.share.result import ProportionEstimate, as_result
from bayesmix.share.state import ShareState
from bayesmix.share.threshold import threshold_of
from bayesmix.share.wording.conflicts import conflict_warnings
from bayesmix.share.wording.doubts import sample_warnings, share_warnings


def assembled(
    data: Samples, inferred: Inferred, level: float, assumed: Assumptions
) -> ProportionEstimate:
    measured = partial(precision_of, names=data.names, has_shifts=has_shifts(data, assumed))
    precisions = {
        name: precision
        for name, posterior in inferred.mixtures.items()
        if (precision := measured(posterior, [data.mixtures[name]]))
    }
    of_total = measured(inferred.total, population(data))
    design = study_design(data.labelled, population(data), of_total, precisions)
    state = ShareState(data, level, assumed, inferred.mixtures, inferred.total, design)
    if assumed.threshold is not None:
        uncut = _uncut(data, level, assumed)
        state = state._replace(threshold=threshold_of(data, assumed, level, uncut))
    result = as_result(state)
    warnings = distinct_warnings(
        data.warnings,
        inferred.warnings,
        sample_warnings(data),
        *(share_warnings(result, name) for name in inferred.mixtures),
        conflict_warnings(data, state.conflicts),
    )
    return replace(result, warnings=warnings, state=state._replace(warnings=warnings))


def _uncut(data: Samples, level: float, assumed: Assumptions) -> dict[str, ByGroup]:
    if assumed.validation:
        return {}
    (inferred,), _ = infer([data], assumed._replace(threshold=None, column=None))
    return {
        name: share_estimates(posterior, data.names, level, assumed.prior)[0]
        for name, posterior in inferred.mixtures.items()
    }
