"""The condition on which a share holds. No check can prove it, so every answer states it."""

from bayesmix.core.text import listing, spoken
from bayesmix.data.samples import Samples, has_batches, is_subsample
from bayesmix.share.assumptions import Assumptions


def condition(data: Samples, assumed: Assumptions) -> str:
    """A clause to follow "if"."""
    beyond = f", but for a drift of up to {assumed.drift:g} SD" if assumed.drift else ""
    if assumed.adjust and not is_subsample(data):
        beyond = f", at the same {listing(assumed.adjust)}{beyond}"
    if assumed.group_mix:
        beyond = f", at the stated mix of {listing(assumed.group_mix)}{beyond}"
    like_others = "the mix's batch differs from the labelled ones as they do from each other"
    if assumed.trust and has_batches(data):
        return f"for {spoken(assumed.trust)}, {like_others}{beyond}"
    if assumed.trust:
        trusted = spoken(assumed.trust)
        return f"the labelled rows of {trusted} are typical of that group in the mix{beyond}"
    if is_subsample(data):
        by = listing([*data.columns, *(assumed.adjust or ())], most=8)
        if any(each.design and each.design.is_stratified for each in data.samples.values()):
            by += ", the stratum"
        if has_batches(data):
            by += ", the batch"
            beyond = f", and any batch without labels is like the others{beyond}"
        return f"nothing but {by} or chance decided which rows got a label{beyond}"
    if has_batches(data):
        return like_others + beyond
    if assumed.validation:
        return "the test reads the mix as it read the controls"
    return f"the labelled rows are typical of their groups in the mix{beyond}"
