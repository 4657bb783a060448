"""Which of the wanted columns hold numbers."""

from typing import NamedTuple


class Roles(NamedTuple):
    measurements: tuple[str, ...] = ()
    counts: tuple[str, ...] = ()
    are_apart: bool = False  # each measurement is a sample of its own, so a row is no individual

    @property
    def numbers(self) -> tuple[str, ...]:
        return (*self.measurements, *self.counts)


NO_ROLES = Roles()
