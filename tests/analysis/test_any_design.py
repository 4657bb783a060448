"""Random small designs get a sound default answer, or a clear error."""

import json

import numpy as np
import pytest

import bayesmix as bm


def random_samples(rng):
    d, unit = rng.choice([1, 1, 3]), rng.choice([1, 1, 1e-140, 1e140])
    has = {key: rng.random() < 0.3 for key in ("clusters", "weights", "strata", "batches")}
    has |= {key: rng.random() < 0.3 for key in ("counts", "censoring", "ties", "holes")}

    def sample(number):
        n = rng.choice([1, 2, 4, 9, 30])
        values = rng.normal(number, size=(n, d))
        values = unit * (values.round().clip(0) if has["ties"] else values)
        values[:, 1:][has["holes"] & (rng.random((n, d - 1)) < 0.4)] = np.nan
        columns = {
            "clusters": rng.integers(rng.choice([1, 3, 9]), size=n) + 9 * number * rng.integers(2),
            "weights": rng.lognormal(size=n),
            "strata": rng.integers(2, size=n),
            "batches": rng.integers(rng.choice([1, 4]), size=n),
            "counts": rng.choice([1, 5, 10**9], n),
            "censoring": rng.choice([-1, 0, 0, 1], n) * (d == 1),
        }
        return bm.Sample(values, **{key: own for key, own in columns.items() if has[key]})

    groups = {str(k): sample(k) for k in range(rng.choice([2, 2, 3]))}
    return bm.Samples(groups, sample(1) if rng.random() < 0.7 else [])


@pytest.mark.parametrize("seed", [*range(80), 852])  # 852 has limits of 0 on both sides
def test_every_figure_is_finite_and_in_order(seed):
    try:
        data = random_samples(np.random.default_rng(seed))
        analysis = bm.analyze(data, n_resamples=19, draws=20, rng=seed)
    except bm.InputError as error:
        assert str(error).endswith(".")  # noqa: PT017
        return
    test = json.loads(json.dumps(analysis.to_dict(), allow_nan=False))["test"]
    for name in ("pvalue", "posterior_pvalue"):
        assert test[name] is None or 0 < test[name] <= 1
    for effect in test["effects"]:
        for name in ("standardised_difference", "scale_ratio", "overlap"):
            assert effect[name]["low"] <= effect[name]["estimate"] <= effect[name]["high"]
    assert not {"nan", "inf"} & {*f"{analysis} {analysis.fit}".split()}
