"""`to_frame` and `to_dict` of the fits."""

import json
from functools import partial

import numpy as np
import pytest

import bayesmix as bm
from tests.reference import normal_groups, simulate, simulated

COLUMNS = ["mixture", "group", "estimate", "low", "high"]
each_method = pytest.mark.parametrize(
    "method",
    [
        partial(bm.fit, draws=100, rng=0),
        partial(bm.fit, family="normal", draws=100, rng=0),
        bm.maximum_likelihood,
    ],
)


def through_json(result):
    return json.loads(json.dumps(result.to_dict(), allow_nan=False))


@each_method
def test_the_frame_and_the_dict_hold_every_share(method):
    x, y, z = simulate(0)
    result = method(bm.ThreeSamples(x, y, {"early": z[::2], "late": z[1::2]}), level=0.8)
    frame, payload = result.to_frame(), through_json(result)
    assert list(frame.columns) == COLUMNS
    assert frame.to_numpy().tolist() == [
        [mixture, group, share.estimate, share.low, share.high]
        for mixture in ("early", "late")
        for group, share in result.shares[mixture].items()
    ]
    assert (payload["groups"], payload["level"], len(frame)) == (["x", "y"], 0.8, 4)
    assert payload["mixtures"][1]["name"] == "late"
    assert payload["mixtures"][1]["shares"]["y"] == result.shares["late"]["y"].to_dict()


@each_method
def test_without_a_mixture_the_frame_is_empty(method):
    result = method(normal_groups(0, n_groups=3, n_columns=2, n_mixed=0))
    assert (list(result.to_frame().columns), len(result.to_frame())) == (COLUMNS, 0)
    assert through_json(result)["mixtures"] == []


def test_a_fit_gives_its_medians_and_only_a_family_has_a_predictive_check():
    free, model = (bm.fit(simulated(1), family=name, draws=100, rng=0) for name in (None, "normal"))
    assert through_json(free)["predictive_pvalue"] is None
    assert through_json(model)["predictive_pvalue"] == model.predictive_pvalue
    assert through_json(model)["medians"][1]["estimate"] == model.medians["y"].estimate


def test_a_held_share_has_no_interval():
    best = bm.maximum_likelihood(simulated(1), proportion=np.float64(0.25))
    assert best.to_frame()["estimate"].tolist() == [0.25, 0.75]
    assert best.to_frame()["low"].isna().all()
    assert through_json(best)["scale"] == list(best.scale)
