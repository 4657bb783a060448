"""Named warnings. Each is raised as its own class and kept on the result that it doubts.

A message says what is wrong and what to do about it. ``kind`` is the name used in JSON and in
saved results.
"""

from typing import ClassVar


class BayesmixWarning(UserWarning):
    """The base of every warning in this package."""

    kind: ClassVar[str] = "other"

    @property
    def message(self) -> str:
        return str(self)

    def to_dict(self) -> dict[str, str]:
        return {"kind": self.kind, "message": self.message}


class OmittedRowsWarning(BayesmixWarning):
    """Rows without a usable value were left out."""

    kind = "omitted_rows"


class OmittedGroupWarning(BayesmixWarning):
    """The labelled rows of a further group were left out, but not its members in the mixture."""

    kind = "omitted_group"


class ReadingWarning(BayesmixWarning):
    """A file was read with an interpretation that the user should check."""

    kind = "reading"


class UnusedColumnWarning(BayesmixWarning):
    """One of several measurements cannot help to tell the groups apart."""

    kind = "unused_column"


class CensoredWarning(BayesmixWarning):
    """Some values are only limits, such as ``<0.5``."""

    kind = "censored"


class TiesWarning(BayesmixWarning):
    """Heavily tied values were taken as exact."""

    kind = "ties"


class SmallSampleWarning(BayesmixWarning):
    """There are too few observations for the method's guarantees."""

    kind = "small_sample"


class ClustersWarning(BayesmixWarning):
    """A result ignores the clusters, or there are too few of them."""

    kind = "clusters"


class DesignWarning(BayesmixWarning):
    """The rows do not look sampled as the stated design says, or its weights are extreme."""

    kind = "design"


class UnavailableWarning(BayesmixWarning):
    """A part of the answer could not be computed."""

    kind = "unavailable"


class ConvergenceWarning(BayesmixWarning):
    """An optimiser did not converge, or chains have a poor R-hat or effective sample size."""

    kind = "convergence"


class ApproximationWarning(BayesmixWarning):
    """The method only approximates its target here."""

    kind = "approximation"


class BoundaryWarning(BayesmixWarning):
    """An estimated share is 0 or 1."""

    kind = "boundary"


class UnidentifiedWarning(BayesmixWarning):
    """The data say little or nothing about the share."""

    kind = "unidentified"


class MultipleModesWarning(BayesmixWarning):
    """The likelihood or the posterior has rival peaks, so an interval spans a gap."""

    kind = "multiple_modes"


class InfiniteSlopeWarning(BayesmixWarning):
    """The best exponential tilt is a step."""

    kind = "infinite_slope"


class MisfitWarning(BayesmixWarning):
    """The model does not reproduce the shape of the data."""

    kind = "misfit"


class DisagreementWarning(BayesmixWarning):
    """Two methods give shares that cannot both be right."""

    kind = "disagreement"


class ExtremeValuesWarning(BayesmixWarning):
    """A few extreme values drive the model's fit, or lie far from every group."""

    kind = "extreme_values"


class NotAMixtureWarning(BayesmixWarning):
    """No share of the labelled groups can explain an unlabelled sample."""

    kind = "not_a_mixture"


class UntypicalLabelsWarning(BayesmixWarning):
    """A named group's labelled rows look unlike its members in a mixture."""

    kind = "untypical_labels"


class FailedReplicatesWarning(BayesmixWarning):
    """Some replicates of a study or a bootstrap gave no answer."""

    kind = "failed_replicates"
