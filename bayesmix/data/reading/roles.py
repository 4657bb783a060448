"""Which of the wanted columns hold numbers, and which the labels."""

from typing import NamedTuple


class Roles(NamedTuple):
    measurements: tuple[str, ...] = ()
    counts: tuple[str, ...] = ()
    are_apart: bool = False  # each measurement is a sample of its own, so a row is no individual
    group: str | None = None
    seeks_repeats: bool = False  # of one individual, which an identifier would show

    @property
    def numbers(self) -> tuple[str, ...]:
        return (*self.measurements, *self.counts)


NO_ROLES = Roles()
