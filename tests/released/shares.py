"""A posterior of shares and a rule of each kind, of simulated data, and what users can read."""

import json

import numpy as np
import pandas as pd

import bayesmix as bm
from tests.released.contents import as_lists, data_and_warnings, flattened
from tests.released.fits import simulated, three_groups


def with_design(labelled="separate", **fields):
    """Each field is a function of the rows' numbers."""
    rows, rng = np.arange(48), np.random.default_rng(3)
    design = {name: field(rows) for name, field in fields.items()}
    x, y, z = (bm.Sample(rng.normal(mean, 1, 48), **design) for mean in (3, 0, 3 * (rows < 20)))
    return bm.ThreeSamples(x, y, z, labelled=labelled)


def survey():
    return with_design(
        "subsample", weights=lambda i: 1 + i % 5, strata=lambda i: i % 2, clusters=lambda i: i % 12
    )


def _without_controls():
    data = bm.Samples({"positive": None, "negative": None}, bm.Sample([0, 1], counts=[950, 50]))
    counts = {"sensitivity": (45, 50), "specificity": (198, 200)}
    return bm.estimate_proportion(data, threshold=0.5, validation=counts)


def _table():
    rows, rng = np.arange(360), np.random.default_rng(4)
    is_a = rows % 5 < 2
    table = pd.DataFrame(rng.normal(2.0 * is_a, size=(2, 360)).T.round(2), columns=["u", "v"])
    return table.assign(
        g=np.where(rows < 180, np.where(is_a, "a", "b"), ""),
        word=np.where(table["u"] > 1, "high", "low"),
        site=np.where(rows % 2, "north", "south"),
    )


def _with_replicates():
    factors = (np.arange(360)[:, None] % 9 != np.arange(9)) * 9 / 8
    return _table().assign(w=1).join(pd.DataFrame(factors).add_prefix("w"))


_REPLICATES = {"weight": "w", "replicate_weights": "w?"}
_ADJUSTED = {"value": "u", "group": "g", "adjust": "v"}
_ADJUSTED["group_mix"] = {"site": {"north": 0.7, "south": 0.3}}
_READ = {"value": ["u", "v"], "group": "g"}
SHARES = {
    "columns": lambda: bm.estimate_proportion(three_groups(2), level=0.8),
    "prior": lambda: bm.estimate_proportion(simulated(), proportion_prior=(2, 3), threshold=12),
    "survey": lambda: bm.estimate_proportion(survey()),
    "batches": lambda: bm.estimate_proportion(with_design(batches=lambda i: i % 4)),
    "drift": lambda: bm.estimate_proportion(simulated(), drift=0.2),
    "trust": lambda: bm.estimate_proportion(simulated(), trust="x"),
    "validation": _without_controls,
    "parts": lambda: bm.estimate_proportion(
        _table(), **_READ, by="site", threshold={"u": 1}, sums={"all": ["a", "b"]}
    ),
    "covariates": lambda: bm.estimate_proportion(
        _with_replicates(), **_ADJUSTED, census={"site": {"north": 1, "south": 3}}, **_REPLICATES
    ),
}
RULES = {
    "covariates": lambda: bm.train(_table(), **_ADJUSTED),
    "columns": lambda: bm.train(_table(), **_READ, batch="site", missing=-9),
    "threshold": lambda: bm.train(_table(), value="u", group="g", threshold=1, drift=0.1),
    "words": lambda: bm.train(_table(), value="word", group="g", proportion_prior=(2, 2)),
}


def contents(result):
    """Plain numbers and text, by name."""
    found = dict(flattened(result.to_dict()))
    for name, part in result.parts.items():
        found |= flattened(part.to_dict() | data_and_warnings(part, "part"), name)
    found |= {} if result.parts else data_and_warnings(result, "result")
    found |= flattened(result.trend.to_dict() if result.trend else {}, "trend")
    for name, draws in result.idata.posterior.data_vars.items():
        found[f"first draws of {name}"] = draws.values[0, :3]
        found[f"mean of {name}"] = draws.values.mean(axis=(0, 1))
    return as_lists(found)


def rule_contents(rule):
    found = dict(flattened(rule.to_dict())) | data_and_warnings(rule, "rule")
    return as_lists(found | {"schema": json.dumps(rule.data.schema._asdict())})
