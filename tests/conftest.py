import os
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

import bayesmix as bm
from bayesmix.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """A job started in the background ignores Ctrl-C, and so would every process that it starts."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture(scope="session", autouse=True)
def each_population_is_read_once():
    """Building a named study is mostly reading, and the tests build each several times."""
    found = {}

    def read_table(path, **options):
        if (call := (path, repr(options))) not in found:
            found[call] = bm.read_table(path, **options)
        return found[call]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bayesmix.studies.catalogue.read_table", read_table)
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `data/`, the real data sets, which are not part of the repository."""
    folder = os.environ.get("BAYESMIX_SHARED")
    if not folder:
        pytest.skip("set BAYESMIX_SHARED to the folder that holds data/")
    return Path(folder)


@pytest.fixture(scope="session")
def halibut(shared):
    path = shared / "data" / "halibut_three_sample.csv"
    return bm.read_table(path, value="length_cm", group="sex", groups=("M", "F"))


@pytest.fixture(scope="session")
def cases():
    """The folder of awkward inputs."""
    return Path(__file__).with_name("cases")


@pytest.fixture(scope="session")
def case(cases):
    """Read one of the awkward inputs by its name."""

    def read(name, **options):
        path = cases / f"{name}.csv"
        if "count" in path.read_text().partition("\n")[0]:
            options["count"] = "count"
        return bm.read_table(path, value="value", group="group", groups=("A", "B"), **options)

    return read


@pytest.fixture
def run():
    """Run the command in this process. The result has exit_code, stdout and stderr."""

    def invoke(*arguments, stdin=None):
        words = [str(argument) for argument in arguments]
        return CliRunner().invoke(main, words, input=stdin, catch_exceptions=False)

    return invoke
