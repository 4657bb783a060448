"""Can you trust this?"""

from collections.abc import Sequence, Set

from bayesmix.analysis.narrative.text import Section, measured
from bayesmix.bayes.posterior_fit import Fit
from bayesmix.core.diagnostics import describe_diagnostics
from bayesmix.core.result import Rows
from bayesmix.core.text import counted, listing
from bayesmix.data.samples import Samples, has_clusters, has_share, is_subsample
from bayesmix.homogeneity.result import Verdict
from bayesmix.model.misfit import MISFIT_LEVEL
from bayesmix.warnings import BayesmixWarning

# The gravest first. They are warnings about the distribution-free share itself.
_OF_SHARE = {
    "design": "Not until you have checked how the rows were sampled: see the design warning.",
    "not_a_mixture": "Not the share: no blend of the labelled groups explains a mixture.",
    "disagreement": "Not the share: the prior and the data are at odds.",
    "unidentified": "The data say little about the share: go by its interval alone.",
    "ties": "With care: a group has no variation, which is seldom true of a measurement.",
    "clusters": "With care: the clusters are few, and only the share allows for them.",
}
_OF_MODEL = {
    "convergence",
    "disagreement",
    "extreme_values",
    "misfit",
    "multiple_modes",
    "unidentified",
}


def whether_to_trust(
    data: Samples,
    verdict: Verdict | None,
    model: Fit | None,
    warnings: Sequence[BayesmixWarning],
    of_share: Set[str],
) -> Section:
    """``of_share`` has the kinds of warning that the distribution-free share itself raised."""
    evidence: Rows = []
    if model:
        finding = "misfit" if model.predictive_pvalue < MISFIT_LEVEL else "no misfit found"
        evidence.append(("Model check", f"{model.state.problem.description}: {finding}"))
        evidence.append(
            ("Sampler", f"{model.sampler['name']}: {describe_diagnostics(model.diagnostics)}")
        )
    if data.mixtures and not is_subsample(data):
        verb = "no blend of the groups fits" if "not_a_mixture" in of_share else "no misfit found"
        evidence.append(("Mixture check", verb))
    if warnings:
        named = listing(dict.fromkeys(warning.kind for warning in warnings), most=12)
        evidence.append((counted(len(warnings), "warning"), named))
    evidence += _assumptions(data)
    kinds = {warning.kind for warning in warnings}
    gravest = next((answer for kind, answer in _OF_SHARE.items() if kind in of_share), None)
    answer = gravest or _how_far(kinds, verdict, has_share(data), model is not None)
    return Section("Can you trust this?", answer, evidence)


def _assumptions(data: Samples) -> Rows:
    assumed = f"{'clusters' if has_clusters(data) else 'rows'} are independent"
    if is_subsample(data):
        assumed += f", and nothing but {measured(data)} or chance decided which got a label"
    elif data.mixtures:
        assumed += ", and each group looks the same labelled or not"
    rows = [("Assumed, not checked", assumed)]
    if is_subsample(data):
        rows.append(("Only of the labelled rows", "the accuracy, if they were picked by class"))
    if any(group.design for group in data.groups.values()):
        rows.append(("Without the weights", "the verdict, which compares the rows as sampled"))
    return rows


def _how_far(kinds: Set[str], verdict: Verdict | None, has_share: bool, has_model: bool) -> str:
    if "small_sample" in kinds or verdict == "too few labels":
        return "With care: the samples are small."
    if "depends_on_family" in kinds:
        return "With care: the difference rests on the model's shape."
    share = ["the distribution-free share"] if has_share else []
    if "clusters" in kinds:
        trusted = f"Trust {share[0]}, but" if share else "With care:"
        return f"{trusted} the p-values ignore the clusters and may be too small."
    if kinds & _OF_MODEL:
        sound = listing((["the verdict"] if verdict else []) + share)
        return f"Trust {sound}, but not the model's numbers." if sound else "No: see the warnings."
    if not has_model:
        return "Yes, but only the distribution-free answers could be given."
    if kinds:
        return "Yes, subject to the warnings."
    return "Yes: no check found a problem." + (f" Quote {share[0]}." if share else "")
