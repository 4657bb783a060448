"""Which columns and labels make up the samples."""

from dataclasses import dataclass
from typing import Any

from bayesmix.core.errors import InputError, check_positive
from bayesmix.core.text import listing
from bayesmix.data.reading.cells import as_texts, option, quoted


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The options of `read_table` that say where the samples are. Build one with `checked`."""

    values: tuple[str, ...]
    group: str | None
    groups: tuple[str, ...]  # two, or none if they are to be found
    mixtures: tuple[str, ...]
    count: str | None
    cluster: str | None
    resolution: float | None

    @classmethod
    def checked(
        cls,
        *,
        value: Any = None,
        group: Any = None,
        groups: Any = None,
        mixtures: Any = (),
        count: Any = None,
        cluster: Any = None,
        resolution: float | None = None,
    ) -> "Layout":
        layout = cls(
            values=_names(value),
            group=_one_name("group", group),
            groups=_names(groups),
            mixtures=_names(mixtures),
            count=_one_name("count", count),
            cluster=_one_name("cluster", cluster),
            resolution=resolution,
        )
        layout.check()
        return layout

    @property
    def is_wide(self) -> bool:
        """Whether each sample has a column of its own."""
        return self.group is None

    @property
    def columns(self) -> tuple[str, ...]:
        main = (*self.groups, *self.mixtures) if self.group is None else (*self.values, self.group)
        return (*main, *(name for name in (self.count, self.cluster) if name is not None))

    def check(self) -> None:
        if self.resolution is not None:
            check_positive("resolution", self.resolution)
        if self.is_wide == bool(self.values) or (self.is_wide and not self.groups):
            raise InputError(
                f"Name the column of measurements with {option('value')} and the column of labels "
                f"with {option('group')}. If each sample has a column of its own, give neither, "
                f"and name those columns with {option('groups')} and {option('mixtures')}."
            )
        if len(self.groups) not in (0, 2) or "" in self.groups:
            raise InputError(f"{option('groups')} takes two labels, not {list(self.groups)}.")
        if "" in self.mixtures:
            raise InputError("Rows with an empty label are a mixture already. Do not name it.")
        for names, noun in (((*self.groups, *self.mixtures), "sample"), (self.columns, "role")):
            if twice := sorted({name for name in names if names.count(name) > 1}):
                raise InputError(f"{listing(map(quoted, twice))} cannot have more than one {noun}.")


def _names(given: Any) -> tuple[str, ...]:
    return () if given is None else as_texts(given)


def _one_name(keyword: str, given: Any) -> str | None:
    names = _names(given)
    if len(names) > 1:
        raise InputError(f"{option(keyword)} takes the name of one column, not {len(names)}.")
    return names[0] if names else None
