"""What every estimator is given, and what it gives."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from bayesmix.core.arrays import FloatArray
from bayesmix.data.sample import Sample, in_frame, total_weight
from bayesmix.share.contrasts.linear import total_of
from bayesmix.share.covariates.basis import Basis
from bayesmix.share.draws import SharePosterior
from bayesmix.share.equation.linearisation import Sharing
from bayesmix.share.score.classifier import Score


class Piece(NamedTuple):
    """The rows of one sample in one batch. Each batch has its own shift, and its own shares."""

    sample: Sample
    owner: int  # the place of that sample
    batch: str = ""

    @property
    def weight(self) -> float:
        return total_weight(self.sample)


class Context(NamedTuple):
    """The other analyses, with labelled rows of their own, that this one will be summed with."""

    whole: float | None = None  # the weight of them all
    sharing: Sequence[Sharing] | None = None  # by group
    n_checks: int = 1  # that share the false alarms


class Task(NamedTuple):
    groups: Sequence[Sample]
    pieces: Sequence[Piece]  # of the mixtures
    columns: Sequence[str]
    score: Score
    prior: FloatArray | None
    drift: float
    trusted: int | None
    cutoff: float | None
    context: Context
    basis: Basis | None  # of the covariates that separate samples are adjusted for
    n_measurements: int  # a subsample's further columns are covariates

    @property
    def has_covariate_columns(self) -> bool:
        return max(group.n_columns for group in self.groups) > self.n_measurements

    @property
    def has_batches(self) -> bool:
        return any(group.batches for group in self.groups)


class Solved(NamedTuple):
    """Some rows of one mixture, or with no ``owner`` the rows of all, and their shares."""

    owner: int | None
    weight: float
    posterior: SharePosterior


Estimator = Callable[[Task], list[Solved]]


def pieces_of(sample: Sample, owner: int, name: str = "") -> Iterator[Piece]:
    """A sample that names no batch is a batch of its own, with that name."""
    if not sample.batches:
        yield Piece(sample, owner, name)
    for batch, rows in (sample.batches or {}).items():
        yield Piece(in_frame(rows, sample.design.frame) if sample.design else rows, owner, batch)


def over_all(pieces: Sequence[Solved]) -> Solved:
    """Their mean by weight, which belongs to no one mixture."""
    _, weights, posteriors = zip(*pieces, strict=True)
    return Solved(None, sum(weights), total_of(posteriors, weights))
