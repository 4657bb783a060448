"""Columns of weights, strata and clusters."""

import pytest

import bayesmix as bm

CONTROLS = "group,value,w,s,psu,site\nA,1,,,,\nA,2,,,,\nB,8,,,,\nB,9,,,,\n"
ROWS = [",1,10,n,1,x", ",9,20,n,2,y", ",2,30,s,1,x", ",8,40,s,2,x"]
DESIGN = {"weight": "w", "stratum": "s", "cluster": "psu"}


def survey(last=ROWS[-1]):
    return CONTROLS + "\n".join([*ROWS[:-1], last]) + "\n"


def test_controls_need_no_design_and_clusters_are_within_strata(read):
    result = bm.estimate_proportion(read(survey(), **DESIGN))
    assert (result.design.n_strata, result.design.n_clusters) == (2, 4)
    assert result.data.x.design is result.data.x.clusters is None


def test_a_subgroup_keeps_the_clusters_that_gave_it_no_row(read):
    data = read(survey(), where={"site": ["x", ""]}, **DESIGN)
    assert (data.z.size, data.z.design.n_units.tolist()) == (3, [2, 2])


def test_a_weight_of_0_is_accounted_for(read):
    data = read(survey(",8,0,s,2,x"), **DESIGN)
    assert data.z.size == 3
    assert "1 row of weight 0, on line 9" in data.warnings[0].message


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (",8,-4,s,2,x", '"w".*line 9'),
        (",8,heavy,s,2,x", '"w".*line 9'),
        (",8,<4,s,2,x", '"w".*line 9'),
        (",8,,s,2,x", "no weight on line 9. Give each row one, or 0"),
        (",8,4,,2,x", "no stratum on line 9"),
        (",8,4,s,1,x", "(?i)stratum.*one cluster.*merge"),
    ],
)
def test_a_bad_cell_is_named_with_its_remedy(read, last, message):
    with pytest.raises(bm.InputError, match=message):
        read(survey(last), **DESIGN)


def test_labels_of_a_subsample_belong_to_the_survey(read):
    with pytest.raises(bm.InputError, match="no weight on lines 2 and 3"):
        read(survey(), labelled="subsample", **DESIGN)
    with pytest.raises(bm.InputError, match=r"separate.*subsample"):
        read(survey(), labelled="random")
