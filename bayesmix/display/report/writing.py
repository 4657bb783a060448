"""Writing a result's report, after running whatever more the page shows."""

from collections.abc import Sequence

from bayesmix.analysis.comparison import Comparison, compare_methods
from bayesmix.analysis.parts import AnalysisByParts
from bayesmix.analysis.result import Analysis
from bayesmix.core.files import PathLike, check_writable
from bayesmix.core.sections import Section
from bayesmix.display.report.methods import python_call
from bayesmix.display.report.page import Block
from bayesmix.display.report.parts_page import write_parts_page
from bayesmix.display.report.sample_pages import has_comparison, write_analysis_page

_MOST_COMPARED = 50_000  # distinct values; beyond this, comparing would take most of the time


def write_analysis_report(
    analysis: Analysis, path: PathLike, *, command: str | None = None, more: Sequence[Section] = ()
) -> None:
    """Without a ``command``, the page gives the Python call that repeats the analysis."""
    check_writable(path)
    command = command or python_call(analysis)
    blocks = [Block(heading="To classify a row", answers=more)] if more else []
    if isinstance(analysis, AnalysisByParts):
        write_parts_page(analysis, blocks, path, command=command)
        return
    is_quick = sum(len(s.values) for s in analysis.data.samples.values()) <= _MOST_COMPARED
    comparison = _comparison(analysis) if has_comparison(analysis) and is_quick else None
    write_analysis_page(analysis, comparison, blocks, path, command=command)


def _comparison(analysis: Analysis) -> Comparison:
    settings = analysis.state.settings
    return compare_methods(
        analysis.data,
        family=settings.family or "normal",
        sampler=settings.sampler,
        transform=settings.transform,
        level=settings.level,
        n_resamples=settings.n_resamples,
        rng=settings.seed,
        workers=settings.workers,
        analysed=analysis if analysis.fit else None,
    )
