import csv
import io

import numpy as np
import pytest

from bayesmix.data.reading import load_table
from bayesmix.data.writing import write_csv, write_rows


def read_back(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =A1", "\tx", "-1e"])
def test_formulas_stay_text(tmp_path, text):
    write_csv(tmp_path / "out.csv", [text], [[text]])
    assert read_back(tmp_path / "out.csv") == [[f"'{text}"]] * 2


def test_numbers_and_ordinary_text_are_unchanged(tmp_path):
    texts = ["-1.5", "-1,5", "+2", "-1e-3", "-5%", "-", "<0.5", "007", 'a,"b"\nc', "é"]
    write_csv(tmp_path / "out.csv", texts, [[-0.1, np.float64(1 / 3), 3.0, np.nan, None]])
    assert read_back(tmp_path / "out.csv") == [texts, ["-0.1", repr(1 / 3), "3", "", ""]]


def test_every_row_comes_back_in_order_with_new_columns(tmp_path):
    source = io.StringIO("Title\ng;v;P\nB;1,50;=x\n\n;NA;b;;\nA;<2\n")
    table = load_table(source, ["g", "v"]).where({"g": "A"})
    added = {"p": np.array([0.25, np.nan, 1]), "p_2": ["a", "b", "c"]}
    assert write_rows(tmp_path / "out.csv", table, added) == ["p_2", "p_2_2"]
    assert read_back(tmp_path / "out.csv") == [
        ["g", "v", "P", "p_2", "p_2_2"],
        ["B", "1,50", "'=x", "0.25", "a"],
        ["", "NA", "b", "", "b"],
        ["A", "<2", "", "1", "c"],
    ]


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    def rows():
        yield [1]
        raise KeyboardInterrupt

    (path := tmp_path / "out.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_csv(path, ["a"], rows())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
