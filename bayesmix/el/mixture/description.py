"""A tilt in words, and for JSON."""

from typing import Any

from bayesmix.core.estimate import Shares, described
from bayesmix.core.result import Rows
from bayesmix.core.text import listing
from bayesmix.data.samples import Samples
from bayesmix.el.mixture.state import TiltState


def mixture_records(data: Samples, shares: Shares) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "size": data.mixtures[name].size,
            "proportion": own[data.names[0]].to_dict(),
            "shares": described(own),
        }
        for name, own in shares.items()
    ]


def model_rows(names: tuple[str, ...], state: TiltState) -> Rows:
    problem, form = state.search.problem, "as published, with no penalty"
    if problem.ridge:
        form = (
            f"penalised: ridge {problem.ridge:.2g}, and likelihood ratios divided by "
            f"{problem.inflation:.3g}"
        )
    ratio = "any two groups" if names[2:] else f"{names[1]} to {names[0]}"
    terms = listing(state.terms.names)
    if not state.terms.has_slopes and len(state.terms.origin) > 1:
        has_products = any("*" in name for name in state.terms.names)
        terms = "the columns, their ranks and their squares" + ", with products" * has_products
    assumption = f"the log density ratio of {ratio} is linear in {terms}"
    return [("Form", form), ("Assumes", assumption)]
