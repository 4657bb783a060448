"""What a report holds, and writing it as one file that loads nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from platform import python_version

import jinja2

from bayesmix._version import __version__
from bayesmix.core.files import PathLike, replacing
from bayesmix.core.gathered_warnings import SourcedWarning
from bayesmix.core.result import Rows
from bayesmix.core.sections import Section
from bayesmix.core.text import listing, printable
from bayesmix.display.report.pictures import Picture

_LIBRARIES = ("NumPy", "SciPy", "Numba", "Matplotlib")


@dataclass(frozen=True, kw_only=True)
class Block:
    """A part of the page, shown in the order of its fields. A table's first row is its header."""

    heading: str
    text: str = ""
    answers: Sequence[Section] = ()
    warnings: Sequence[SourcedWarning] = ()
    facts: Rows | tuple[()] = ()
    table: Sequence[Sequence[str]] = ()
    pictures: Sequence[Picture] = ()
    code: str = ""


def warning_blocks(warnings: Sequence[SourcedWarning]) -> list[Block]:
    """None without warnings: to say that there are none would read as a clean bill of health."""
    return [Block(heading="Warnings", warnings=warnings)] if warnings else []


def methods_blocks(
    methods: str, seed: int, command: str, more_libraries: Sequence[str] = ()
) -> list[Block]:
    libraries = listing(f"{name} {version(name)}" for name in (*_LIBRARIES, *more_libraries))
    software = f"It ran in bayesmix {__version__} on Python {python_version()}, with {libraries}."
    repeat = "With the same data and versions, this gives the same numbers."
    if command.endswith(" < TABLE"):
        repeat += " The table came from standard input: put its name in place of TABLE."
    return [
        Block(heading="Methods", text=f"{methods} The seed was {seed}. {software}"),
        Block(heading="To repeat it", text=repeat, code=command),
    ]


def write_page(path: PathLike, *, title: str, subtitle: str, blocks: Sequence[Block]) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        finalize=printable,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template("page.html.j2")
    page = template.render(title=title, subtitle=subtitle, blocks=blocks, version=__version__)
    with replacing(path) as scratch:
        scratch.write_text(page + "\n", encoding="utf-8")
