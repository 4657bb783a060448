"""The condition on which a share holds. No check can prove it, so every answer states it."""

from bayesmix.core.text import listing, spoken
from bayesmix.data.samples import Samples, has_batches, is_subsample
from bayesmix.share.assumptions import Assumptions


def condition(data: Samples, assumed: Assumptions) -> str:
    """A clause to follow "if"."""
    if assumed.trust:
        return f"the labelled rows of {spoken(assumed.trust)} are typical of that group in the mix"
    beyond = f", but for a drift of up to {assumed.drift:g} SD" * bool(assumed.drift)
    if is_subsample(data):
        by = listing(data.columns, most=8)
        if any(own.design and own.design.is_stratified for own in data.samples.values()):
            by += ", the stratum"
        return f"nothing but {by} or chance decided which rows got a label{beyond}"
    if has_batches(data):
        return f"the mix's batch differs from the labelled ones as they do from each other{beyond}"
    if assumed.validation:
        return "the test reads the mix as it read the controls"
    return f"the labelled rows are typical of their groups in the mix{beyond}"
