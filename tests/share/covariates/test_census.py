"""Post-stratification and raking, against their closed forms."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from bayesmix.data.covariates import cell_covariates
from bayesmix.data.sample import cell_totals
from tests.share.covariates.simulated import READ, survey

# With every row labelled, a share is a plain weighted mean.
TABLE = survey(n_labelled=1200).assign(band=lambda t: np.where(t["age"] < 40, "young", "old"))
KNOWN = READ | {"labelled": "subsample"}
CELLS = pd.DataFrame({"band": ["young", "old"] * 2, "sex": [*"FFMM"], "count": [50, 10, 30, 10]})


def test_post_strata_give_the_stratified_mean_and_its_error():
    result = bm.estimate_proportion(TABLE, census=CELLS, **KNOWN)
    cells = CELLS.join(
        TABLE.groupby(["band", "sex"])["truth"].agg(["mean", "sem"]), ["band", "sex"]
    )
    parts = cells["count"] / 100
    assert result.total["pos"].estimate == pytest.approx(parts @ cells["mean"])
    error = np.linalg.norm(parts * cells["sem"])
    assert result.design.total.standard_errors["pos"] == pytest.approx(error, rel=0.003)


def test_a_share_that_the_census_settles_has_no_error_from_the_rows():
    table = TABLE.assign(status=np.where(TABLE["sex"] == "F", "pos", "neg"))
    for design in ({}, {"cluster": "village", "weight": "weight", "stratum": "site"}):
        result = bm.estimate_proportion(table, census=CELLS, **KNOWN, **design)
        assert result.total["pos"].estimate == pytest.approx(0.6)
        assert result.design.total.standard_errors["pos"] < 1e-6


def test_raking_meets_each_margin_and_keeps_the_odds_ratio():
    census = {"band": {"young": 80, "old": 20}, "sex": {"F": 0.6, "M": 0.4}}
    samples = [*bm.estimate_proportion(TABLE, census=census, **KNOWN).data.groups.values()]
    rows = pd.DataFrame(cell_covariates(samples, ["band", "sex"]))
    raked = pd.crosstab(
        *rows.T.to_numpy(), np.hstack([*map(cell_totals, samples)]), aggfunc="sum", normalize=True
    ).to_numpy()
    np.testing.assert_allclose([raked.sum(axis=1), raked.sum(axis=0)], [[0.2, 0.8], [0.6, 0.4]])
    ratio = raked / pd.crosstab(TABLE["band"], TABLE["sex"]).to_numpy()
    assert ratio[0, 0] * ratio[1, 1] == pytest.approx(ratio[0, 1] * ratio[1, 0])


@pytest.mark.parametrize(
    ("text", "like"),
    [
        ("Sex,Age,Population\nf,0-39,50\nf,40+,10\nm,0-39,30\nm,40+,10\nTotal,,100", "cells"),
        ("n;age;sex\n5,5;<40;F\n1,1;>=40;F\n3,3;<40;M\n1,1;>=40;M", "cells"),
        ('Census\n\nage,sex,x\n"[0,40)",F,5\n"[40,99)",F,1\n"[0,40)",M,3\n"[40,99)",M,1', "cells"),
        ("band,sex,count,notes\nyoung,,80,\nold,,20,est.\n,F,60,\n,M,40,", "margins"),
        ("variable,level,share\nband,young,.8\nband,old,.2\nsex,F,.6\nsex,M,.4", "margins"),
    ],
)
def test_a_census_is_read_as_people_write_one(text, like):
    margins = [CELLS.groupby(name, as_index=False)["count"].sum() for name in ("band", "sex")]
    ours, clean = (
        bm.estimate_proportion(TABLE, census=census, **KNOWN).total["pos"]
        for census in (io.StringIO(text), CELLS if like == "cells" else margins)
    )
    assert ours.to_dict() == pytest.approx(clean.to_dict())


def test_parts_take_their_own_cells_or_are_each_standardised():
    whole = bm.estimate_proportion(TABLE, census=CELLS, **KNOWN)
    by_sex = bm.estimate_proportion(TABLE, census=CELLS, by="sex", **KNOWN)
    assert by_sex.total["pos"].estimate == pytest.approx(whole.total["pos"].estimate)
    assert by_sex.design.total.standard_errors == pytest.approx(
        whole.design.total.standard_errors, 0.01
    )
    by_site = bm.estimate_proportion(TABLE, census=CELLS, by="site", **KNOWN)
    alone = bm.estimate_proportion(TABLE[TABLE["site"] == 2], census=CELLS, **KNOWN)
    assert by_site.shares["2"]["pos"].estimate == pytest.approx(alone.total["pos"].estimate)


def test_it_is_saved_with_the_result_and_counts_the_rows_that_it_lacks(tmp_path):
    table = survey().assign(sex=lambda t: t["sex"].mask(t.index >= 1195))
    result = bm.estimate_proportion(table, census={"sex": {"F": 3, "M": 1}}, adjust="age", **READ)
    result.save(tmp_path / "share.nc")
    assert bm.load(tmp_path / "share.nc").to_dict() == result.to_dict()
    assert "5 rows with no sex" in result.warnings[0].message


@pytest.mark.parametrize(
    ("census", "message"),
    [
        (CELLS[1:], r"nothing in the census for \(band young, sex F\)"),
        ({"age": {"20-39": 1, "40+": 1}}, r"nothing in the census for \(age 10\)"),
        ({"sex": {"F": 1, "M": 1, "X": 1}}, r"No row stands for \(sex X\)"),
        (pd.concat([CELLS, CELLS[:1]]), "has young, F twice"),
        (CELLS.assign(count=[1, 2, -3, 4]), "numbers from 0 up"),
        (pd.DataFrame({"band": ["young", "old"], "F": [1, 2], "M": [3, 4]}), 'both "F" and "M"'),
        ({"region": {"north": 1}}, 'no column "region"'),
        ({"band": {"young": 1, "old": 1}, "age": {"<40": 9, "40+": 1}}, "No weights give"),
    ],
)
def test_a_census_that_does_not_fit_is_explained(census, message):
    with pytest.raises(bm.InputError, match=message):
        bm.estimate_proportion(TABLE, census=census, **KNOWN)
