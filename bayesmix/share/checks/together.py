"""The checks of separate labelled samples, run together, and once for mixtures that share them.

Nothing counts until some check is significant. Then so does all that the others find suggestive,
since one fault shows in several directions, and the clearest need not be the one that moves a share.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from bayesmix.share.checks.beyond import beyond_in
from bayesmix.share.checks.mixture import misfit_in
from bayesmix.share.checks.overlap import separation_of
from bayesmix.share.checks.untypical import untypical_in
from bayesmix.share.draws import Cause, Conflict
from bayesmix.share.equation.mixture import MixtureEquations

_DISTINCT = 2.0  # standard errors between groups, without which none has a side of its own
_POOLED = 0.8  # the part of the false alarms that goes to the mixtures together


class Checks(NamedTuple):
    drift: float  # that each group is allowed, in its SDs
    has_batches: bool  # whose rows are not independent, as the checks of a range need
    n_checks: float  # that share the false alarms with these

    def of_all(
        self,
        mixtures: Sequence[MixtureEquations],
        pooled: Callable[[Sequence[int]], MixtureEquations],
    ) -> list[list[Conflict]]:
        """What is found in the ``pooled`` rows is the labels' fault, and is measured in each."""
        if len(mixtures) < 2 or self.has_batches:
            return [self._sharing(1 / len(mixtures)).of(own) for own in mixtures]
        each, together = self._sharing((1 - _POOLED) / len(mixtures)), self._sharing(_POOLED)
        places = [*range(len(mixtures))]
        common, alone, drifted = together.of(pooled(places)), [], {}
        if has_slight_drift(common):
            # That may be one plate's doing, whose rows would pass for mild cases in the pool.
            alone = [*map(each.of, mixtures)]
            if suspects := {p: alone[p] for p in places if has_slight_drift(alone[p])}:
                rest = [place for place in places if place not in suspects]
                in_rest = together.of(pooled(rest)) if rest else []
                # Mild cases can look like a drift too, but then the rest share the fault.
                if not _faults(in_rest) & _faults(chain(*suspects.values())):
                    common, drifted = in_rest, suspects
        if alone and not common:
            return alone
        common = [own._replace(is_pooled=True) for own in common]
        return [drifted.get(place) or each.of(own, common) for place, own in enumerate(mixtures)]

    def of(self, mixture: MixtureEquations, common: Sequence[Conflict] = ()) -> list[Conflict]:
        found = [*self._measured(mixture, common)]
        if not common:
            return found if any(own.is_significant for own in found) else []
        for conflict in common:
            own = next((own for own in found if _key(own) == _key(conflict)), conflict)
            found = [each for each in found if each is not own]
            found.append(conflict._replace(leeway=own.leeway))
        return found

    def with_linear(
        self, found: list[Conflict], mixture: MixtureEquations, linear: MixtureEquations
    ) -> list[Conflict]:
        """Check the labels again under a score on the values alone.

        One that follows ranks counts some mild cases rightly, and so hides that others are missed.
        """
        if self.has_batches:
            return found
        by_key, gap = {_key(own): own for own in found}, mixture.estimate - linear.estimate
        for own in untypical_in(linear.strata[0], self.n_checks, ()):
            if own.is_significant:
                leeway = (own.leeway + np.array([gap, -gap])).clip(0) * (own.leeway > 0)
                first = by_key.get(_key(own), own._replace(leeway=leeway))
                by_key[_key(own)] = first._replace(leeway=np.maximum(first.leeway, leeway))
        return [*by_key.values()]

    def _sharing(self, part: float) -> "Checks":
        return self._replace(n_checks=self.n_checks / part)

    def _measured(
        self, mixture: MixtureEquations, common: Sequence[Conflict]
    ) -> Iterator[Conflict]:
        """Each pattern of missing cells is checked on the columns that all its rows have."""
        strata, n_checks = mixture.strata, self.n_checks * len(mixture.strata)
        is_presumed = any(own.cause is Cause.BEYOND for own in common)
        yield from summed([(s.fraction, misfit_in(s, n_checks, self.drift)) for s in strata])
        if self.has_batches:
            return
        yield from summed(
            [
                (s.fraction, beyond_in(s, n_checks, self.drift, is_presumed=is_presumed))
                for s in strata
            ]
        )
        if separation_of(mixture).max() > _DISTINCT:
            presumed = [own.groups[0] for own in common if own.cause is Cause.UNTYPICAL]
            yield from untypical_in(strata[0], self.n_checks, presumed)


def has_slight_drift(conflicts: Sequence[Conflict]) -> bool:
    return any(own.cause is Cause.SLIGHT_DRIFT for own in conflicts)


def summed(pieces: Sequence[tuple[float, Conflict | None]]) -> Iterator[Conflict]:
    """Those of a whole mixture, from each piece's part of it and its own conflict."""
    found = [(part, own) for part, own in pieces if own]
    for key in dict.fromkeys(_key(own) for _, own in found):
        alike = [(part, own) for part, own in found if _key(own) == key]
        _, worst = max(alike, key=lambda pair: pair[0] * pair[1].size)
        yield worst._replace(
            size=sum(part * own.size for part, own in alike),
            leeway=np.sum([part * own.leeway for part, own in alike], axis=0),
            is_significant=any(own.is_significant for _, own in alike),
        )


def _faults(conflicts: Iterable[Conflict]) -> set[tuple[Cause, tuple[int, ...]]]:
    return {_key(own) for own in conflicts if own.is_significant}


def _key(conflict: Conflict) -> tuple[Cause, tuple[int, ...]]:
    return conflict.cause, conflict.groups[:1]
