"""`read_table`, which takes a source through every step."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields
from inspect import signature
from typing import Any

from bayesmix.core.errors import InputError
from bayesmix.core.result import raises_its_warnings
from bayesmix.data.reading.layout import Layout
from bayesmix.data.reading.loading import load_table
from bayesmix.data.reading.options import Format
from bayesmix.data.reading.parts import Divided, read_loaded
from bayesmix.data.reading.sources import Source
from bayesmix.data.samples import Labelling, Samples


@raises_its_warnings
def read_table(
    source: Source | Sequence[Source],
    *,
    value: str | Sequence[str] | None = None,
    group: str | None = None,
    groups: Sequence[str | float] | None = None,
    mixtures: str | Sequence[str | float] = (),
    count: str | None = None,
    count_columns: Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    labelled: Labelling | None = None,
    weight: str | None = None,
    stratum: str | None = None,
    cluster: str | None = None,
    replicate_weights: str | Sequence[str] | None = None,
    replicate_method: str | None = None,
    batch: str | None = None,
    covariates: str | Sequence[str] | None = None,
    resolution: float | None = None,
    unit: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header_line: int | None = None,
    missing: str | float | Collection[str | float] | None = None,
    unknown: str | float | Collection[str | float] | None = None,
    table: int | str | None = None,
    recode: Mapping[Any, str | float | None] | None = None,
) -> Samples:
    """Read labelled groups and their unlabelled mixtures from a table.

    Parameters
    ----------
    source
        A path, ``"-"`` for standard input, an open file, or any data frame that narwhals takes.
        A list of them is joined by column name; one without the column of labels is unlabelled.
    value
        The column of measurements, or several. Cells such as ``<0.5`` and ``>100`` are censored,
        which needs a single column. A row with no value at all is left out with a warning. A column
        of a few words, such as PASS and FAIL, holds categories.
    group
        The column of labels. Rows with an empty or unknown label form the mixture
        ``"unlabelled"``. If each sample has a column of its own, give neither ``value`` nor
        ``group``, and name the columns in ``groups`` and ``mixtures``.
    groups
        The labels of two or more groups, or ``"all"`` for every label, in sorted order. By default
        there must be just two. A ``proportion`` is the share of the first. One label alone, as in
        ``["negative"]``, gives data for ``trust``.
    mixtures
        Labels that are each a mixture of their own. Any other label is an error.
    count
        The column that says how many observations each row stands for.
    count_columns
        In place of ``group`` and ``count``, a column of counts for each sample. ``groups`` names
        those of the groups, and the others are mixtures. An empty count is zero.
    where
        Keep only rows in which each of these columns has the value, or one of the values, given.
        ``""`` stands for an empty cell.
    labelled
        ``"separate"`` if each group's labelled rows are a sample of their own, and ``"subsample"``
        if they are some of the same individuals, picked at random or by their measured values.
        See `Samples` for the default.
    weight, stratum, cluster
        The columns of a survey's weights, of its strata, and of the rows that belong together, such
        as a haul or a household. A separate labelled group may leave them empty. Rows that
        ``where`` leaves out still count among the survey's clusters, as a subgroup needs. Without
        ``cluster``, an identifier that repeats with much the same values is taken as one, with a
        warning. ``cluster="none"`` says that the rows are independent.
    replicate_weights, replicate_method
        In place of strata and clusters, the columns of a survey's replicate weights, or a pattern
        for their names, such as ``"repwt*"``. The method is ``"jackknife"``, ``"half-sample"``,
        ``"fay"`` or ``"bootstrap"``, and by default it is told from the weights themselves.
    covariates
        Columns to keep with each row, for `regress`, ``adjust``, ``census`` and ``group_mix``. One
        that holds only numbers is read as numbers, and any other as a factor. Controls may leave
        them empty.
    batch
        The column of the year, site or plate in which each row was measured. A mixture that leaves
        it empty is a new batch.
    resolution
        The step that values were rounded to. Classes such as ``70-74`` give their own.
    unit
        The unit of the measurements, or one for each column. It is added to their names.
    sheet
        A workbook's sheet or an R file's frame, by name or position, if several have the columns.
    separator, decimal, encoding, header_line
        How the file is written. Each is worked out if possible, and asked for if not.
    missing, unknown
        The codes for a missing value and for an unknown group, in place of the usual ones
        (``NA``, ``?`` and the like). An empty cell always counts.
    table
        Which of several tables, one under another, counting from 1; or ``"all"`` to pool them.
    recode
        What words among the measurements stand for, such as ``{"ND": "<0.5"}``. ``{999: 999}`` says
        that a number which looks like a code for a missing value is real.

    Returns
    -------
    Samples
        For two groups, `ThreeSamples`. Its ``warnings`` tell of rows left out, and of readings
        worth checking.

    Examples
    --------
    >>> from io import StringIO
    >>> table = StringIO("sex;length\\nM;61,5\\nM;70\\nF;88\\nF;95,5\\n;64\\n?;91\\n")
    >>> read_table(table, value="length", group="sex", groups=("M", "F"))
    ThreeSamples(2 M, 2 F, 2 unlabelled)
    """
    options = dict(locals())
    data = read_data(options.pop("source"), (), options)
    assert isinstance(data, Samples)
    return data


def read_data(
    source: Any, by: Sequence[str], options: Mapping[str, Any], fewest_labelled: int = 2
) -> Samples | Divided:
    """The options are those of `read_table`. So many groups must have labelled rows."""
    roles, form, where = sorted_options(options)
    layout = Layout.checked(**roles, fewest_labelled=fewest_labelled)
    table = load_table(source, [*layout.columns, *by], form, layout.roles, where)
    return read_loaded(table, layout, by).data


def sorted_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], Format, Any]:
    """Those of `read_table`: for a `Layout`, as a `Format`, and the rows to choose."""
    if unknown := options.keys() - signature(read_table).parameters.keys():
        raise TypeError(f"There is no keyword {min(unknown)!r}, here or in read_table.")
    roles = dict(options)
    if (where := roles.pop("where", None)) is not None and not isinstance(where, Mapping):
        raise InputError('where must map columns to values, such as {"year": [1996, 1999]}.')
    form = {field.name: roles.pop(field.name, None) for field in fields(Format)}
    return roles, Format(**form), where
