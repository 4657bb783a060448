"""`regress`, against logistic regression, closed forms and simulated truths."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import bayesmix as bm
from tests.idata import group_of
from tests.share.covariates.simulated import OF_AGE, READ, ends, survey, unlabelled, width

TABLE, MOVED = survey(), survey(shift=0.03)
SURE = {"pos": bm.Sample([1], counts=[10**6]), "neg": bm.Sample([0], counts=[10**6])}


def logistic(design, groups):
    """Log odds against the last group by maximum likelihood, and their standard errors."""
    members = np.eye(groups.max() + 1)[groups]

    def gradient(flat):
        logits = np.pad(design @ flat.reshape(design.shape[1], -1), ((0, 0), (0, 1)))
        return (design.T @ (special.softmax(logits, axis=1) - members))[:, :-1].ravel()

    best = optimize.root(gradient, np.zeros(design.shape[1] * groups.max())).x
    errors = np.linalg.inv(optimize.approx_fprime(best, gradient, 1e-7)).diagonal() ** 0.5
    return best.reshape(design.shape[1], -1), errors.reshape(design.shape[1], -1)


@pytest.mark.parametrize("n_groups", [2, 3])
@pytest.mark.parametrize("labelled", ["separate", "subsample"])
def test_a_perfect_measurement_gives_ordinary_logistic_regression(n_groups, labelled):
    group = np.where(TABLE["truth"], 0, 1 + (n_groups > 2) * (TABLE["iga"] > 0))
    names, terms = "abc"[:n_groups], TABLE[["age", "sex"]]
    groups = {name: bm.Sample([k], counts=[10**6]) for k, name in enumerate(names)}
    data = bm.Samples(groups, bm.Sample(group, covariates=terms), labelled="separate")
    if labelled == "subsample":
        parts = [(group == k) & (np.arange(len(group)) < 1000) for k in range(n_groups)]
        *known, rest = (
            bm.Sample(group[p], covariates=terms[p]) for p in (*parts, ~np.any(parts, 0))
        )
        data = bm.Samples(dict(zip(names, known, strict=True)), rest, labelled="subsample")
    model = bm.regress(data, "age + sex")
    best, errors = logistic(
        np.column_stack([1 + 0 * group, terms["age"], terms["sex"] == "M"]), group
    )
    for k, name in enumerate(names[:-1]):
        ours = np.array([*map(ends, model.coefficients[name].values())])
        theirs = best[:, k, None] + 1.96 * errors[:, k, None] * [0, -1, 1]
        assert (abs(ours - theirs) / errors[:, k, None]).max() < 0.2


def test_a_factor_with_published_counts_gives_rogan_and_gladen_in_each_level():
    sera = bm.Sample([1, 0, 1, 0], counts=[2000, 8000, 5000, 5000], covariates={"sex": [*"FFMM"]})
    counts = {"sensitivity": (900, 1000), "specificity": (950, 1000)}
    data = bm.Samples({"pos": None, "neg": None}, sera)
    model = bm.regress(data, "sex", threshold=0.5, validation=counts)
    women, men = (np.array([0.2, 0.5]) - 0.05) / 0.85
    ratio = model.odds_ratios["pos"]["sex[T.M]"]
    assert ratio.estimate == pytest.approx(men / (1 - men) * (1 - women) / women, rel=0.002)
    # The delta method, over the two rates and the two apparent shares.
    rates, sizes = np.array([0.9, 0.05, 0.2, 0.5]), np.array([1e3, 1e3, 1e4, 1e4])
    slopes = optimize.approx_fprime(
        rates, lambda r: np.diff(special.logit((r[2:] - r[1]) / (r[0] - r[1])))[0]
    )
    sd = np.sqrt(slopes**2 @ (rates * (1 - rates) / sizes))
    assert np.log(ratio.high / ratio.low) == pytest.approx(2 * 1.96 * sd, rel=0.06)
    assert model.margins["sex"]["F"]["pos"].estimate == pytest.approx(women, abs=0.001)


def test_slopes_cover_where_classing_shrinks_them():
    n_runs, slopes, classed = 40, [], []
    for seed in range(n_runs):
        table = survey(900, 200, seed=seed).assign(
            igg=lambda t: t["igg"] + t["iga"] - 2 * t["truth"]
        )
        slopes.append(
            bm.regress(table, "age + sex", adjust=False, **READ).coefficients["pos"]["age"]
        )
        design = np.column_stack([np.ones(len(table)), table["age"]])
        classed.append(logistic(design, (table["igg"] < 0.75).to_numpy(int))[0][1, 0])
    assert sum(slope.contains(OF_AGE) for slope in slopes) >= 34  # 3 SDs under 95%
    assert np.median([slope.estimate for slope in slopes]) == pytest.approx(OF_AGE, rel=0.25)
    assert np.median([*map(width, slopes)]) < 2.5 * OF_AGE
    assert np.median(classed) < 0.5 * OF_AGE


def test_a_term_that_moves_the_measurement_is_adjusted_for_by_default():
    model, plain = (bm.regress(MOVED, "age + sex", adjust=a, **READ) for a in (None, False))
    assert (model.adjusted, plain.adjusted) == (("age",), ())
    assert model.coefficients["pos"]["age"].contains(OF_AGE)
    assert width(model.coefficients["pos"]["age"]) < 1.5 * OF_AGE
    assert plain.coefficients["pos"]["age"].low > 1.5 * OF_AGE
    assert bm.regress(TABLE, "age + sex", **READ).adjusted == ()


def test_a_shift_is_found_even_where_few_controls_are_misread():
    table = MOVED.assign(igg=MOVED["igg"] + 4 * MOVED["truth"])
    assert bm.regress(table, "age", **READ).adjusted == ("age",)


def test_the_check_raises_few_false_alarms():
    models = (bm.regress(survey(200, 150, seed=seed), "age + sex", **READ) for seed in range(60))
    assert sum(bool(model.adjusted) for model in models) <= 8  # 3 SDs over 5%


@pytest.mark.parametrize("seed", range(30))
def test_any_small_table_gives_ordered_figures_or_a_clear_error(seed):
    rng = np.random.default_rng(seed)
    table = survey(size := rng.choice([12, 40]), size // 2, seed=seed)
    table = table.assign(n=rng.integers(1, 10**9, size), igg=table["igg"].round(seed % 3 - 1))
    options = [{"count": "n"}, {"cluster": "site"}, {"labelled": "subsample"}][rng.integers(3)]
    try:
        model = bm.regress(table, "age + sex", adjust=["age", "sex"], **READ | options)
    except bm.InputError:
        assert (table["status"].value_counts() < 2).any() or table["status"].nunique() < 3
        return
    figures = [*model.coefficients["pos"].values(), model.total["pos"]]
    assert all(-np.inf < each.low <= each.estimate <= each.high < np.inf for each in figures)


def test_controls_may_lack_the_terms_and_the_answer_then_says_what_is_assumed():
    table = TABLE.assign(age=TABLE["age"].where(TABLE["status"] == ""))
    model = bm.regress(table, "age", **READ)
    assert model.coefficients == bm.regress(TABLE, "age", adjust=False, **READ).coefficients
    assert "does not depend on age" in " ".join(repr(model).split())


DESIGNS = {
    "survey": {"weight": "weight", "cluster": "village", "stratum": "site"},
    "batches": {"batch": "year"},
    "limits": {"value": "limited"},
    "missing cells": {"value": ["igg", "gappy"]},
    "words": {"value": "word"},
    "mixtures": {"group": "wave", "mixtures": ["1", "2"]},
}


@pytest.mark.parametrize("labelled", ["separate", "subsample"])
@pytest.mark.parametrize("design", DESIGNS)
def test_each_design_finds_the_slope(design, labelled):
    table = MOVED.assign(
        limited=["<1" if value < 1 else str(value) for value in MOVED["igg"]],
        gappy=MOVED["iga"].where(MOVED.index % 3 > 0),
        word=np.where(MOVED["igg"] > 2.5, "reactive", "clear"),
        wave=MOVED["status"].where(MOVED["status"] != "", (MOVED.index % 2 + 1).astype(str)),
    )
    model = bm.regress(table, "age + sex", labelled=labelled, **READ | DESIGNS[design])
    slope = model.coefficients["pos"]["age"]
    assert abs(slope.estimate - OF_AGE) < 0.75 * width(slope)  # three standard errors
    assert 0.4 * OF_AGE < width(slope) < 2 * OF_AGE


def test_copies_within_a_cluster_add_nothing():
    copied = pd.concat([TABLE[:400], *[unlabelled(TABLE)] * 3]).rename_axis("person").reset_index()
    once = bm.regress(TABLE, "sex", **READ).coefficients["pos"]["sex[T.M]"]
    thrice = bm.regress(copied, "sex", cluster="person", **READ).coefficients["pos"]["sex[T.M]"]
    assert width(thrice) == pytest.approx(width(once), rel=0.05)


def test_order_counts_and_units_change_nothing():
    rows = TABLE.assign(igg=TABLE["igg"].round(), age=TABLE["age"] // 20)
    model = bm.regress(rows, "scale(age) + sex", **READ)
    counted = rows.groupby(["igg", "status", "age", "sex"]).size().reset_index(name="n")
    for other in (
        bm.regress(rows.sample(frac=1, random_state=0), "scale(age) + sex", **READ),
        bm.regress(counted, "status ~ scale(age) + sex", count="n", **READ),
        bm.regress(rows.assign(age=1e6 + 12 * rows["age"]), "scale(age) + sex", **READ),
    ):
        pd.testing.assert_frame_equal(other.to_frame(), model.to_frame(), rtol=1e-4)


def test_two_groups_mirror_each_other_and_more_have_a_baseline():
    model = bm.regress(TABLE, "age", **READ)
    first, second = (np.array(ends(model.coefficients[name]["age"])) for name in model.names)
    assert_allclose(first, -second[[0, 2, 1]])
    three = TABLE.assign(
        status=TABLE["status"].mask((TABLE["status"] == "neg") & (TABLE["iga"] > 0), "x")
    )
    read = {"value": ["igg", "iga"], "group": "status", "groups": "all"}
    last, other = (bm.regress(three, "age", baseline=name, **read) for name in (None, "neg"))
    assert ([*last.coefficients], [*other.coefficients]) == (["neg", "pos"], ["pos", "x"])
    assert other.coefficients["x"]["age"].estimate == pytest.approx(
        -last.coefficients["neg"]["age"].estimate
    )


def test_predictions_and_standardised_shares_follow_from_the_coefficients():
    model = bm.regress(TABLE, "age * sex", **READ)
    draws = group_of(model.idata, "posterior")["coefficient"].sel(component="pos")
    assert draws.dims == ("chain", "draw", "term")
    rows = model.predict({"age": [20, 60], "sex": "m"}).query("group == 'pos'")
    design = np.array([[1, 20, 1, 20], [1, 60, 1, 60]])
    best = [slope.estimate for slope in model.coefficients["pos"].values()]
    assert_allclose(rows["estimate"], special.expit(design @ best))
    assert_allclose(
        rows["low"], np.quantile(special.expit(draws.values @ design.T), 0.025, (0, 1)), 0.01
    )
    # Most of these cells have no row.
    census = pd.DataFrame(
        [(a, s, 100 - a) for a in range(100) for s in "FM"], columns=["age", "sex", "n"]
    )
    shares = model.predict(census).query("group == 'pos'")["estimate"]
    assert model.standardise(census)["pos"].estimate == pytest.approx(
        np.average(shares, weights=census["n"])
    )
    by_sex = bm.regress(TABLE, "age * sex", census={"sex": {"F": 3, "M": 1}}, **READ)
    each = [by_sex.margins["sex"][level]["pos"].estimate for level in "FM"]
    assert by_sex.standardised["pos"].estimate == pytest.approx(np.dot(each, [0.75, 0.25]))
    assert json.loads(json.dumps(by_sex.to_dict()))["coefficients"][1]["term"] == "age"


def test_a_spline_follows_a_curve():
    rng = np.random.default_rng(0)
    age = rng.uniform(0, 1, 4000)
    rows = bm.Sample(rng.random(4000) < 0.2 + 2.4 * age * (1 - age), covariates={"age": age})
    curve = bm.regress(bm.Samples(SURE, rows), "bs(age, df=4)").predict({"age": [0.1, 0.5, 0.9]})
    assert_allclose(curve["estimate"][::2], [0.416, 0.8, 0.416], atol=0.05)


@pytest.mark.parametrize("cause", ["no case", "no group", "no difference"])
def test_a_term_that_the_data_cannot_inform_says_so(cause):
    is_known, noise = TABLE["status"] != "", TABLE["igg"] - 2.5 * TABLE["truth"]
    table = {
        "no case": TABLE.assign(
            igg=np.where(is_known | (TABLE["sex"] == "F"), TABLE["igg"], noise - 1)
        ),
        "no group": TABLE.assign(igg=TABLE["igg"].where(is_known, noise - 0.3)),
        "no difference": TABLE.assign(igg=noise),
    }[cause]
    model = bm.regress(table, "sex", **READ)
    assert "sex[T.M]" in model.uninformed["pos"]
    assert "unidentified" in {warning.kind for warning in model.warnings}
    assert "cannot say" in repr(model)
    assert 3 < width(model.coefficients["pos"]["sex[T.M]"]) < 25
    assert not bm.regress(TABLE, "sex", **READ).warnings


def test_a_third_group_in_one_level_does_not_pass_for_an_effect():
    strays = (TABLE["status"] == "") & (TABLE["site"] == 2) & (TABLE.index % 3 == 0)
    model = bm.regress(TABLE.assign(igg=TABLE["igg"].mask(strays, 30)), "C(site)", **READ)
    assert "not_a_mixture" in {warning.kind for warning in model.warnings}
    assert model.coefficients["pos"]["C(site)[T.2]"].estimate > 0.8
    assert model.coefficients["pos"]["C(site)[T.2]"].contains(0)


def test_a_coded_factor_is_checked_and_adjusted_level_by_level():
    table = TABLE.assign(igg=TABLE["igg"] + 0.8 * TABLE["site"].isin([2, 3]))
    model = bm.regress(table, "C(site, Treatment(4))", **READ)
    assert model.adjusted == ("site",)
    assert model.coefficients["pos"]["C(site, Treatment(4))[T.2]"].contains(0)
    assert [*model.margins["site"]] == ["1", "2", "3", "4"]


def test_a_row_without_a_term_is_left_out_and_counted():
    gappy = TABLE.assign(age=TABLE["age"].mask(TABLE.index >= 1190))
    model = bm.regress(gappy, "age", **READ)
    assert model.coefficients == bm.regress(TABLE[:1190], "age", **READ).coefficients
    assert "10 rows with no age" in model.warnings[0].message


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age + I(2 * age + 1)", "collinear with Intercept and age"),
        ("I(age > 200)", "0 in every row"),
        ("log(age - 10)", "not a finite number"),
        ("age + (1 | site)", "only fixed effects"),
        ("age +", "cannot be evaluated"),
        ("aeg", 'Did you mean "age"'),
        ("C(village) * C(site) * C(year)", "the limit is 200"),
        ("C(sex, Treatment('X'))", "not among the provided levels"),
        (None, "as text"),
    ],
)
def test_a_bad_formula_is_explained(formula, message):
    with pytest.raises(bm.InputError, match=message):
        bm.regress(TABLE, formula, **READ)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"sex": "X"}, 'level "X" of sex'),
        ({"site": 9}, 'level "9" of site'),
        ({"age": [30, None]}, "no age in 1 row"),
        ({"age": "old"}, "must be a number"),
    ],
)
def test_a_prediction_needs_what_the_regression_saw(changed, message):
    model = bm.regress(TABLE, "age + sex + C(site)", **READ)
    with pytest.raises(bm.InputError, match=message):
        model.predict({"age": 30, "sex": "F", "site": 1} | changed)


def test_no_name_or_level_in_a_table_is_run(tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    table = TABLE.assign(**{code: TABLE["age"]}, sex=TABLE["sex"].replace("M", code))
    model = bm.regress(table, "sex", adjust=code, **READ)
    bm.train(table, adjust=code, **READ).save(tmp_path / "rule.nc")
    bm.load(tmp_path / "rule.nc").estimate(unlabelled(table))
    assert model.terms[1] == f"sex[T.{code}]"
    assert not (tmp_path / "ran").exists()
