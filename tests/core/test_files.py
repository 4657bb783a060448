import pytest

import bayesmix as bm
from bayesmix.core.files import replacing


def test_an_interrupted_write_leaves_the_older_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")

    def write_half():
        with replacing(path) as scratch:
            scratch.write_text("ne")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["missing/out.csv", "."])
def test_an_unwritable_place_is_a_clear_error(tmp_path, name):
    with pytest.raises(bm.InputError, match="Cannot write"), replacing(tmp_path / name):
        pass
