"""Each file in models/ runs, finds the truth that it states, and uses only the public API."""

import ast
import re
import runpy
from pathlib import Path

import pytest

import bayesmix as bm

MODELS = sorted((Path(__file__).parents[1] / "models").glob("*.py"))
ANSWER = re.compile(r"(\S+) \(95% interval (\S+) to (\S+)\); the truth is (\S+)")


def cases():
    for path in MODELS:
        marks = [pytest.mark.slow] if "import arviz" in path.read_text() else []
        yield pytest.param(path, id=path.stem, marks=marks)


@pytest.mark.parametrize("path", list(cases()))
def test_the_model_finds_the_truth(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    output = capsys.readouterr().out
    estimate, low, high, truth = map(float, ANSWER.search(output).groups())
    assert abs(estimate - truth) < 0.8 * (high - low)  # about three posterior SDs
    assert high - low < 1.2 * truth  # a width from 2,000 draws has a Monte Carlo error of 6%
    if path.stem == "logistic":
        assert "under the logistic family" in output


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_only_the_public_api_is_used(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom) and "bayesmix" in ast.unparse(node):
            assert ast.unparse(node) == "import bayesmix as bm"
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            assert ast.unparse(node.value) != "bm" or node.attr in bm.__all__
