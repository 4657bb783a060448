"""A classifier of the user's, and groups that differ only in correlation."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import bayesmix as bm
from tests.share.simulated import assert_covers, ends, kinds, width


def correlated(rng, correlations, size=60, shares=(0.3, 0.7)):
    def table(correlation):
        first, noise = rng.standard_normal((2, len(correlation)))
        return np.column_stack([first, correlation * first + np.sqrt(1 - correlation**2) * noise])

    groups = {str(k): table(np.full(size, value)) for k, value in enumerate(correlations)}
    return bm.Samples(groups, table(rng.choice(correlations, 600, p=shares)))


def rings(rng, size=100):
    """The first group lies between two rings of the second, which no quadratic can follow."""

    def table(is_first):
        radius = np.where(is_first, 2, rng.choice([0.7, 3.3], len(is_first)))
        angle = rng.uniform(0, 2 * np.pi, len(is_first))
        return rng.normal(radius * np.array([np.cos(angle), np.sin(angle)]), 0.15).T

    groups = {"a": table(np.ones(size, bool)), "b": table(np.zeros(size, bool))}
    return bm.Samples(groups, table(rng.random(500) < 0.3), columns=["x", "y"])


def test_groups_that_differ_only_in_correlation_are_told_apart():
    rng = np.random.default_rng(0)
    shares = [bm.estimate_proportion(correlated(rng, (0.8, -0.8))).proportion for _ in range(60)]
    assert_covers([share.contains(0.3) for share in shares])
    assert np.mean([*map(width, shares)]) < 0.3

    three = correlated(rng, (0.9, 0.0, -0.9), 300, (0.5, 0.2, 0.3))
    first = bm.estimate_proportion(three).proportion
    assert first.contains(0.5)
    assert width(first) < 0.3


def test_products_do_not_tell_groups_apart_that_are_alike():
    rng = np.random.default_rng(1)
    results = [bm.estimate_proportion(correlated(rng, (0.5, 0.5), 20)) for _ in range(60)]
    assert np.mean(["unidentified" in kinds(result) for result in results]) > 0.9


def test_a_classifier_finds_what_the_default_score_cannot():
    data = rings(np.random.default_rng(2))
    result = bm.estimate_proportion(data, classifier=SVC(gamma=1))
    assert result.proportion.contains(0.3)
    assert width(result.proportion) < 0.13 < 0.3 < width(bm.estimate_proportion(data).proportion)
    assert result.accuracy.estimate > 0.95
    assert result.membership([[2, 0], [0, 3.3]]).argmax(axis=1).tolist() == [0, 1]


def test_a_classifier_that_memorises_is_judged_on_rows_that_it_has_not_seen():
    """In clusters of copies, a neighbour in the same cluster would always be right."""
    rng = np.random.default_rng(3)
    copies = np.arange(40).repeat(3)
    groups = {
        name: bm.Sample(rng.normal(size=(40, 2))[copies], clusters=copies + 40 * k)
        for k, name in enumerate("ab")
    }
    data = bm.Samples(groups, rng.normal(size=(300, 2)))
    result = bm.estimate_proportion(data, classifier=KNeighborsClassifier(1))
    assert result.accuracy.estimate < 0.65
    assert width(result.proportion) > 0.9


@pytest.mark.slow
def test_a_noisy_classifier_covers():
    rng, nearest = np.random.default_rng(4), KNeighborsClassifier(1)
    shares = [
        bm.estimate_proportion(correlated(rng, (0.9, -0.9)), classifier=nearest).proportion
        for _ in range(100)
    ]
    assert_covers([share.contains(0.3) for share in shares])
    assert np.mean([*map(width, shares)]) < 0.4


def test_an_unseeded_forest_repeats_and_is_left_unfitted():
    data, forest = rings(np.random.default_rng(5), 40), RandomForestClassifier(5)
    first, second = (bm.estimate_proportion(data, classifier=forest) for _ in range(2))
    assert first.proportion == second.proportion
    assert (forest.random_state, hasattr(forest, "estimators_")) == (None, False)


def test_a_pipeline_picks_columns_by_name_and_incomplete_rows_still_count():
    rng = np.random.default_rng(6)

    def frame(is_second):
        return pd.DataFrame(
            rng.normal(4 * is_second[:, None], size=(len(is_second), 2)), columns=["x", "y"]
        )

    mixture = frame(np.arange(400) >= 120)
    mixture.loc[:59, "y"] = np.nan
    data = bm.Samples({"a": frame(np.zeros(50)), "b": frame(np.ones(50))}, mixture)
    on_y = make_pipeline(make_column_transformer(("passthrough", ["y"])), LogisticRegression())
    for estimator in (on_y, LinearRegression()):
        share = bm.estimate_proportion(data, classifier=estimator).proportion
        assert share.estimate == pytest.approx(0.3, abs=0.04)


def test_a_rule_fits_its_classifier_once_and_cannot_be_saved(tmp_path):
    fits = []

    class Counted(LogisticRegression):
        def fit(self, X, y):
            fits.append(len(y))
            return super().fit(X, y)

    data = correlated(np.random.default_rng(7), (0.8, -0.8))
    rule = bm.train(data, classifier=Counted())
    result = rule.estimate(data.z)
    rule.membership(data.z.values)
    assert fits == [96] * 5
    joint = bm.estimate_proportion(data, classifier=Counted())
    assert ends(result.proportion) == ends(joint.proportion)
    with pytest.raises(bm.InputError, match="cannot be saved"):
        rule.save(tmp_path / "rule.nc")
    result.save(tmp_path / "share.nc")
    assert bm.load(tmp_path / "share.nc").to_dict() == result.to_dict()
    with pytest.raises(bm.InputError, match="keeps no classifier"):
        bm.load(tmp_path / "share.nc").membership([[0, 0]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classifier": "forest"}, "takes a scikit-learn estimator"),
        ({"classifier": SVC}, "takes a scikit-learn estimator"),
        ({"classifier": SVC(C=-1)}, "could not be fitted"),
        ({"classifier": KNeighborsClassifier(500)}, "could not be fitted"),
        ({"classifier": SVC(), "trust": "a"}, "labels that are not trusted"),
        ({"classifier": SVC(), "threshold": {"x": 0}}, "each is the score"),
    ],
)
def test_what_a_classifier_cannot_do_is_refused(options, message):
    with pytest.raises(bm.InputError, match=message):
        bm.estimate_proportion(rings(np.random.default_rng(8), 20), **options)


@pytest.mark.slow
def test_a_classifier_that_memorises_tied_rows_covers():
    """Some positives read the floor, as most negatives do, and all the rows recur."""
    rng, shares = np.random.default_rng(7), []
    positives, negatives = (np.maximum(rng.normal(at, 1, (60, 2)), 0) for at in (0.5, -1))
    for _ in range(80):
        x, y, *z = map(rng.choice, [positives, negatives] * 2, [50, 50, 150, 350])
        data = bm.ThreeSamples(x, y, np.vstack(z))
        shares.append(bm.estimate_proportion(data, classifier=KNeighborsClassifier(1)).proportion)
    assert_covers([share.contains(0.3) for share in shares])
    assert np.median([*map(width, shares)]) < 0.5
