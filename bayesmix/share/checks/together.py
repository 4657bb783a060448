"""The checks of separate labelled samples, run together, and once for mixtures that share them.

Nothing counts until some check is significant. Then so does all that the others find suggestive,
since one fault shows in several ways, and the clearest need not be the one that moves a share.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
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
    has_shifts: bool  # of batches or covariates, which the checks of a range do not allow for
    n_checks: float  # that share the false alarms with these

    def of_all(
        self,
        mixtures: Sequence[MixtureEquations],
        pooled: Callable[[Sequence[int]], MixtureEquations],
    ) -> list[list[Conflict]]:
        """What is found in the ``pooled`` rows is the labels' fault, and is measured in each."""
        if len(mixtures) < 2 or self.has_shifts:
            return [self._sharing(1 / len(mixtures)).of(mixture) for mixture in mixtures]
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
        common = [conflict._replace(is_pooled=True) for conflict in common]
        return [
            drifted.get(place) or each.of(mixture, common) for place, mixture in enumerate(mixtures)
        ]

    def of(self, mixture: MixtureEquations, common: Sequence[Conflict] = ()) -> list[Conflict]:
        # Most mixtures pass, so a first round skips whatever could not be significant.
        if not common and not any(each.is_significant for each in self._measured(mixture, None)):
            return []
        measured = [*self._measured(mixture, common)]
        for conflict in common:
            local = next((local for local in measured if _key(local) == _key(conflict)), conflict)
            measured = [each for each in measured if each is not local]
            measured.append(conflict._replace(leeway=local.leeway))
        return measured

    def with_linear(
        self, conflicts: list[Conflict], mixture: MixtureEquations, linear: MixtureEquations
    ) -> list[Conflict]:
        """Check the labels again under a score on the values alone.

        One that follows ranks counts some mild cases rightly, and so hides that others are missed.
        """
        if self.has_shifts:
            return conflicts
        by_key, gap = {_key(each): each for each in conflicts}, mixture.estimate - linear.estimate
        for conflict in untypical_in(linear.strata[0], self.n_checks, ()):
            if conflict.is_significant:
                leeway = (conflict.leeway + np.array([gap, -gap])).clip(0) * (conflict.leeway > 0)
                first = by_key.get(_key(conflict), conflict._replace(leeway=leeway))
                by_key[_key(conflict)] = first._replace(leeway=np.maximum(first.leeway, leeway))
        return [*by_key.values()]

    def _sharing(self, part: float) -> "Checks":
        return self._replace(n_checks=self.n_checks / part)

    def _measured(
        self, mixture: MixtureEquations, common: Sequence[Conflict] | None
    ) -> Iterator[Conflict]:
        """Each missingness pattern is checked on the columns that all its rows have.

        With ``None`` for the ``common`` conflicts, this only screens for a significant one.
        """
        strata, n_checks = mixture.strata, self.n_checks * len(mixture.strata)
        yield from summed([(s.fraction, misfit_in(s, n_checks, self.drift)) for s in strata])
        if self.has_shifts:
            return
        is_screen, common = common is None, common or ()
        is_presumed = any(conflict.cause is Cause.BEYOND for conflict in common)
        beyond = partial(beyond_in, is_presumed=is_presumed, is_screen=is_screen)
        yield from summed([(s.fraction, beyond(s, n_checks, self.drift)) for s in strata])
        if separation_of(mixture).max() > _DISTINCT:
            presumed = [each.groups[0] for each in common if each.cause is Cause.UNTYPICAL]
            yield from untypical_in(strata[0], self.n_checks, presumed, is_screen=is_screen)


def has_slight_drift(conflicts: Sequence[Conflict]) -> bool:
    return any(conflict.cause is Cause.SLIGHT_DRIFT for conflict in conflicts)


def summed(pieces: Sequence[tuple[float, Conflict | None]]) -> Iterator[Conflict]:
    """Those of a whole mixture, from each piece's part of it and its own conflict."""
    present = [(part, conflict) for part, conflict in pieces if conflict]
    for key in dict.fromkeys(_key(conflict) for _, conflict in present):
        alike = [(part, conflict) for part, conflict in present if _key(conflict) == key]
        _, worst = max(alike, key=lambda pair: pair[0] * pair[1].size)
        yield worst._replace(
            size=sum(part * conflict.size for part, conflict in alike),
            leeway=np.sum([part * conflict.leeway for part, conflict in alike], axis=0),
            is_significant=any(conflict.is_significant for _, conflict in alike),
        )


def _faults(conflicts: Iterable[Conflict]) -> set[tuple[Cause, tuple[int, ...]]]:
    return {_key(conflict) for conflict in conflicts if conflict.is_significant}


def _key(conflict: Conflict) -> tuple[Cause, tuple[int, ...]]:
    return conflict.cause, conflict.groups[:1]
