"""The options that say what to read, for every command that takes a table.

Each decorator adds its options and hands them to the command as one argument::

    @click.command()
    @sample_options
    def compare(samples: SampleOptions) -> None:
        reading = samples.read()
"""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bayesmix.core.errors import InputError

if TYPE_CHECKING:
    from bayesmix.data.reading import Format, Layout, Reading, Table

_Command = Callable[..., Any]


@dataclass(frozen=True)
class FileOptions:
    """A file and how it is written. ``path`` is ``None`` where an optional file was left out."""

    path: str | None
    settings: Mapping[str, Any]

    @property
    def form(self) -> "Format":
        from bayesmix.data.reading import Format

        return Format(**self.settings)

    def load(self, columns: Iterable[str], where: Mapping[str, Any] | None = None) -> "Table":
        """These columns of the rows that match."""
        from bayesmix.data.reading import load_table

        if self.path is None:
            raise click.UsageError("Missing argument 'FILE'.")
        return load_table(self.path, [*columns, *(where or ())], self.form).where(where)

    def protect(self, *outputs: Path | None) -> None:
        """Refuse to write a result over the file that it came from."""
        source = Path(self.path or "-")
        for output in filter(None, outputs):
            if source.is_file() and output.is_file() and output.samefile(source):
                raise InputError(f"{output} is the table being read. Write to another file.")


@dataclass(frozen=True)
class SampleOptions:
    """A file and where the samples are in it."""

    file: FileOptions
    where: Mapping[str, list[str]]
    settings: Mapping[str, Any]

    @property
    def layout(self) -> "Layout":
        from bayesmix.data.reading import Layout

        return Layout.checked(**self.settings)

    def load(self, *more_columns: str | None) -> "Table":
        """The table, for `read_samples` or `read_parts`. Standard input can be loaded only once."""
        more = [name for name in more_columns if name is not None]
        return self.file.load([*self.layout.columns, *more], self.where)

    def read(self) -> "Reading":
        from bayesmix.data.reading import read_samples

        return read_samples(self.load(), self.layout)


def _conditions(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> Mapping[str, Any]:
    conditions: dict[str, list[str]] = {}
    for condition in given:
        column, equals, value = condition.partition("=")
        if not equals or not column.strip() or column.endswith(("!", "<", ">")):
            raise click.BadParameter(f"write COL=VALUE, such as year=1999, not {condition!r}.")
        conditions.setdefault(column.strip(), []).append(value)
    return conditions


def _or_none(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> Any:
    return given or None


count_option = click.option(
    "--count", metavar="COL", help="How many observations each row stands for."
)
where_option = click.option(
    "--where",
    metavar="COL=VALUE",
    multiple=True,
    callback=_conditions,
    help="Keep only these rows. Repeat it for more columns, or for more values of one.",
)
_SAMPLE_OPTIONS = {
    "value": click.option(
        "--value", metavar="COL", multiple=True, help="The column of measurements."
    ),
    "group": click.option(
        "--group", metavar="COL", help="The column of labels, empty for unlabelled rows."
    ),
    "groups": click.option(
        "--groups",
        nargs=2,
        metavar="FIRST SECOND",
        help="The two labels (default: in sorted order). Shares are of the first. "
        "Without --value and --group: the columns that hold the two groups.",
    ),
    "mixtures": click.option(
        "--mixture",
        "mixtures",
        metavar="LABEL",
        multiple=True,
        help="A label (or such a column) that is a mixture of its own. Repeatable.",
    ),
    "count": count_option,
    "where": where_option,
    "cluster": click.option(
        "--cluster", metavar="COL", help="Rows that belong together, such as a haul."
    ),
    "resolution": click.option(
        "--resolution", type=float, metavar="STEP", help="The step that values were rounded to."
    ),
}
_FORMAT_OPTIONS = {
    "sheet": click.option("--sheet", metavar="NAME", help="A workbook's sheet, or its position."),
    "separator": click.option(
        "--separator", metavar="CHAR", help="The character between cells, or tab, space or spaces."
    ),
    "decimal": click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    "encoding": click.option("--encoding", metavar="NAME", help="Such as utf-8 or cp1251."),
    "header_line": click.option(
        "--header-line", type=int, metavar="N", help="The line that names the columns."
    ),
    "missing": click.option(
        "--missing",
        metavar="CODE",
        multiple=True,
        callback=_or_none,
        help="A code for a missing value, in place of NA and the like. Repeatable.",
    ),
    "unknown": click.option(
        "--unknown",
        metavar="CODE",
        multiple=True,
        callback=_or_none,
        help="A code for an unknown group, in place of ? and the like. Repeatable.",
    ),
}


def file_options(command: _Command, *, required: bool = True) -> _Command:
    """Add FILE and the options on how it is written, as the argument ``file``."""
    return _with_file(_with_format(command), required)


def sample_options(command: _Command, *, required: bool = True) -> _Command:
    """Add those of `file_options` and those that find the samples, as the argument ``samples``."""

    @functools.wraps(command)
    def gathered(*args: Any, file: FileOptions, where: Any, **given: Any) -> Any:
        settings = {name: given.pop(name) for name in _SAMPLE_OPTIONS if name != "where"}
        return command(*args, samples=SampleOptions(file, where, settings), **given)

    return _with_file(_with_options(_with_format(gathered), _SAMPLE_OPTIONS), required)


optional_sample_options = functools.partial(sample_options, required=False)


def _with_format(command: _Command) -> _Command:
    @functools.wraps(command)
    def gathered(*args: Any, file: str | None, **given: Any) -> Any:
        settings = {name: given.pop(name) for name in _FORMAT_OPTIONS}
        return command(*args, file=FileOptions(file, settings), **given)

    return _with_options(gathered, _FORMAT_OPTIONS)


def _with_file(command: _Command, required: bool) -> _Command:
    path = click.Path(allow_dash=True, readable=False)
    return click.argument("file", type=path, required=required)(command)


def _with_options(command: _Command, options: Mapping[str, Any]) -> _Command:
    for add_option in reversed(list(options.values())):
        command = add_option(command)
    return command
