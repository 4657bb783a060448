import click
import pytest
from click.testing import CliRunner

from bayesmix.cli.table_options import file_options, sample_options, where_option
from bayesmix.data.reading import Roles

TABLE = "g:v:site\nA:1,5:n\nB:2:s\nx:3:n\nB:-9:n\nB:5:e\n"


@click.command()
@sample_options
@click.option("--own", default="")
def sizes(samples, own):
    click.echo(f"{samples.read().data}{own}")


@click.command()
@file_options
@where_option
def length(file, where):
    click.echo(len(file.load(["v"], where, Roles())))


def test_flags_reach_the_reader():
    words = "- --value v --group g --groups B A --separator : --unknown x --missing -9 --own !"
    result = CliRunner().invoke(sizes, f"{words} --where site=n --where site=s", input=TABLE)
    assert result.stdout == "ThreeSamples(1 B, 1 A, 1 unlabelled)!\n"


def test_a_command_can_take_the_file_options_alone():
    assert CliRunner().invoke(length, "- --separator : --where g=B", input=TABLE).stdout == "3\n"


@pytest.mark.parametrize("condition", ["site", "=n", "site!=n", "v>=2"])
def test_a_condition_must_be_an_equality(condition):
    result = CliRunner().invoke(length, ["-", "--where", condition], input=TABLE)
    assert result.exit_code == 2
    assert "COL=VALUE" in result.stderr
