"""Writing a result's report, after running whatever more the page shows."""

from bayesmix.analysis.comparison import Comparison, compare_methods
from bayesmix.analysis.parts import Parts
from bayesmix.analysis.result import Analysis
from bayesmix.core.files import PathLike, check_writable
from bayesmix.display.cutoffs import Cutoffs
from bayesmix.display.report.methods import python_call
from bayesmix.display.report.parts_page import write_parts_page
from bayesmix.display.report.sample_pages import cutoff_blocks, has_comparison, write_analysis_page

_MOST_COMPARED = 50_000  # distinct values; beyond this, comparing would take most of the time


def write_analysis_report(
    analysis: Analysis,
    path: PathLike,
    *,
    command: str | None = None,
    cutoffs: Cutoffs | None = None,
) -> None:
    """Without a ``command``, the page gives the Python call that repeats the analysis."""
    check_writable(path)
    n_distinct = sum(len(sample.values) for sample in analysis.data.samples.values())
    is_quick = n_distinct <= _MOST_COMPARED
    is_comparable = has_comparison(analysis)
    comparison = _comparison(analysis) if is_comparable and is_quick else None
    more = cutoff_blocks(analysis, cutoffs or {})
    write_analysis_page(analysis, comparison, more, path, command=command or python_call(analysis))


def write_command_report(parts: Parts, path: PathLike, *, command: str, cutoffs: Cutoffs) -> None:
    """The report of ``bayesmix analyze``, which has one part unless it was run ``by`` columns."""
    if parts.by:
        more = cutoff_blocks(next(iter(parts.analyses.values())), cutoffs)
        write_parts_page(parts, more, path, command=command)
    else:
        (analysis,) = parts.analyses.values()
        write_analysis_report(analysis, path, command=command, cutoffs=cutoffs)


def _comparison(analysis: Analysis) -> Comparison:
    return compare_methods(
        analysis.data,
        family=analysis.state.family or "normal",
        sampler=analysis.state.sampler,
        transform=analysis.state.transform,
        level=analysis.level,
        n_resamples=analysis.n_resamples,
        rng=analysis.seed,
        workers=analysis.state.workers,
        analysed=analysis if analysis.fit else None,
    )
