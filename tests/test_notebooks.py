import re
import runpy
from pathlib import Path

import nbformat
import pytest

REFRESH = runpy.run_path(str(Path(__file__).parents[1] / "notebooks" / "refresh.py"))
each_notebook = pytest.mark.parametrize("path", REFRESH["NOTEBOOKS"], ids=lambda path: path.stem)


def check_outputs(notebook):
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    assert [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 3
    for output in outputs:
        text = output.get("text") or output["data"]["text/plain"]
        assert not re.search(r"site-packages|/tmp/|/home/|/Users/| at 0x", text)


def test_there_are_six():
    assert len(REFRESH["NOTEBOOKS"]) == 6


@each_notebook
def test_stored_notebook_reads_without_running(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    check_outputs(notebook)
    assert notebook.metadata == REFRESH["METADATA"]
    assert not any(cell.metadata for cell in notebook.cells)
    assert path.stat().st_size < 200_000


@pytest.mark.slow
@each_notebook
def test_notebook_runs_cleanly(path, request):
    if "BAYESMIX_SHARED" in path.read_text():
        request.getfixturevalue("shared")
    check_outputs(REFRESH["executed"](path))
