"""The examples in the docstrings, the README and the manual run, and say what is true."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import bayesmix as bm
from bayesmix.cli import main
from bayesmix.core.result import Result
from bayesmix.studies.catalogue import REAL, SEVERAL, SURVEYS
from bayesmix.studies.named import STUDIES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW_PAGES = {"pymc-and-arviz.md"}
MODULES = [
    name
    for _, name, is_package in pkgutil.walk_packages(bm.__path__, "bayesmix.")
    if name != "bayesmix.__main__"
    and ">>>" in Path(importlib.util.find_spec(name).origin).read_text()
]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted > 0
    assert failed == 0


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in SLOW_PAGES))
        for page in PAGES
        if blocks(page, "python")
    ],
)
def test_python_examples_run(page):
    namespace = {"__name__": "__main__"}
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_use_real_options_and_links_lead_somewhere(page):
    for line in "".join(blocks(page, "(?:sh|bash|console)")).replace("\\\n", " ").splitlines():
        if re.match(r"(\$ )?bayesmix [a-z]", line):
            _, name, *words = shlex.split(line.removeprefix("$ "), comments=True)
            known = {flag for option in main.get_command(None, name).params for flag in option.opts}
            assert {word for word in words if word.startswith("--")} <= known | {"--help"}, line
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], target


def test_the_readme_shows_what_the_demo_prints(run):
    def shape(text):  # the last digits of simulated figures vary between processors
        return re.sub(r"[\d,.]+", "0", text)

    assert shape(blocks(PAGES[0], "text")[0]) in shape(run("demo").stdout)


def test_the_reference_lists_every_name_command_warning_and_study():
    reference = "".join((ROOT / "docs" / f"{p}.md").read_text() for p in ("reference", "accuracy"))
    kinds = [warning.kind for warning in bm.BayesmixWarning.__subclasses__()]
    modules = (bm, bm.el, bm.examples, bm.families, bm.plots, bm.samplers, bm.studies)
    names = [name for module in modules for name in module.__all__]
    for name in [*names, *main.list_commands(None), *kinds, *STUDIES]:
        assert re.search(rf"`[\w. ]*\b{name}\b", reference), name


def test_every_method_of_a_result_explains_its_parameters():
    exported = [getattr(m, name) for m in (bm, bm.el, bm.studies) for name in m.__all__]
    results = [cls for cls in exported if inspect.isclass(cls) and issubclass(cls, Result)]
    assert len(results) == 12
    for cls in results:
        for name, method in inspect.getmembers(cls, inspect.isfunction):
            listed = re.findall(r"^\w+(?:, \w+)*$", inspect.getdoc(method) or "", re.MULTILINE)
            wanted = [] if name.startswith("_") else [*inspect.signature(method).parameters][1:]
            assert set(wanted) <= set(", ".join(listed).split(", ")), f"{cls.__name__}.{name}"


def test_the_map_of_the_code_names_every_package_and_only_real_files():
    page, package = (ROOT / "docs" / "code.md").read_text(), ROOT / "bayesmix"
    for module in pkgutil.iter_modules([str(package)]):
        assert module.name == "__main__" or f"`{module.name}`" in page, module.name
    for path in re.findall(r"`([\w/]+\.(?:py|json))`", page):
        assert (ROOT / path).exists() or any(package.rglob(path)), path


def test_every_real_data_set_has_its_origin():
    page = (ROOT / "docs" / "data.md").read_text()
    for source in [*REAL.values(), *SEVERAL.values(), *SURVEYS.values()]:
        assert Path(source.file).name in page, source.file
