import numpy as np
import pytest

from bayesmix import examples


def test_anderson_has_his_24_values():
    samples = examples.anderson().samples.values()
    assert [sample.size for sample in samples] == [6, 6, 12]
    assert [s.values.sum() for s in samples] == pytest.approx([12.77, 2.07, 6.49])


def test_the_penguins_agree_with_their_table():
    data, table = examples.penguins(), examples.penguins_table()
    hidden = table[table["sex"].isna()]
    assert (data.names, data.x.size, data.y.size, data.warnings) == (("male", "female"), 15, 15, ())
    assert data.z.values.repeat(data.z.counts).tolist() == sorted(hidden["body_mass_g"])
    assert examples.penguins_true_share() == (hidden["true_sex"] == "male").mean() == 46 / 89


def test_the_labelled_penguins_are_the_draw_of_seed_zero():
    table, rng = examples.penguins_table(), np.random.default_rng(0)
    for sex in ("male", "female"):
        drawn = rng.choice(np.flatnonzero(table["true_sex"] == sex), 15, replace=False)
        assert sorted(drawn) == np.flatnonzero(table["sex"] == sex).tolist()
