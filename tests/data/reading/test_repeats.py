"""Identifiers that show replicate wells and recaptures, and codes that merely repeat."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm


def individuals(seed=0, n=150):
    rng = np.random.default_rng(seed)
    labels = np.repeat(["A", "B", ""], [n // 5, n // 5, n - 2 * (n // 5)])
    is_a = (labels == "A") | ((labels == "") & (rng.random(n) < 0.3))
    return pd.DataFrame({"group": labels, "value": rng.normal(20 + 6 * is_a, 2).round(2)})


def repeated(table, times, noise=0.3):
    rng = np.random.default_rng(1)
    rows = table.loc[table.index.repeat(times)].sample(frac=1, random_state=0)
    return rows.assign(value=(rows["value"] + rng.normal(0, noise, len(rows))).round(2))


def read(table, as_file=True, **options):
    source = io.StringIO(table.to_csv(index=False)) if as_file else table
    return bm.read_table(source, **{"value": "value", "group": "group", **options})


def n_clusters(data):
    return [len(own.clusters.labels) if own.clusters else 0 for own in data.samples.values()]


@pytest.mark.parametrize("as_file", [True, False])
@pytest.mark.parametrize("name", ["serum", "SampleID", "Probe"])
@pytest.mark.parametrize("spell", [int, "s{:03}".format])
@pytest.mark.parametrize("times", [2, np.arange(150) % 4 + 1, 1 + (np.arange(150) % 10 == 0)])
def test_repeats_in_any_order_are_clusters(as_file, name, spell, times):
    table = repeated(individuals().assign(**{name: [*map(spell, range(150))]}), times)
    data = read(table, as_file)
    assert n_clusters(data) == [30, 30, 90]
    assert f'"{name}"' in data.warnings[0].message
    assert n_clusters(read(table, as_file, cluster="none")) == [0, 0, 0]


def test_rows_without_a_tag_stand_alone():
    tags = np.where(np.arange(150) >= 100, np.arange(150).astype(str), ["", "NA"] * 75)
    data = read(repeated(individuals().assign(tag=tags), 1 + (np.arange(150) >= 100)))
    assert n_clusters(data) == [30, 30, 90]


def test_samples_that_are_each_numbered_from_1_share_no_cluster():
    table = individuals()
    data = read(repeated(table.assign(no=table.groupby("group").cumcount()), 3))
    assert n_clusters(data) == [30, 30, 90]
    assert not {*data.x.clusters.labels} & {*data.y.clusters.labels}


@pytest.mark.parametrize(
    "options",
    [
        {"value": ["value", "other"]},
        {"count": "n"},
        {"weight": "n", "stratum": "half"},
        {"batch": "half"},
        {"labelled": "subsample"},
        {"where": {"half": [0, 1]}},
    ],
)
def test_repeats_go_with_other_options(options):
    table = individuals().assign(
        serum=range(150), half=np.arange(150) % 2, n=np.arange(150) % 3 + 1
    )
    table = repeated(table.assign(other=individuals(5)["value"]), 3)
    assert n_clusters(read(table, **options)) == [30, 30, 90]


def test_repeats_are_found_far_apart_in_a_long_file():
    table = individuals(n=20_000).assign(code=[f"k{n}" for n in range(20_000)])
    again = table.assign(value=table["value"] + 0.05, code=table["code"].str.upper())
    assert n_clusters(read(pd.concat([table, again]))) == [4000, 4000, 12_000]


CODES = {
    "site": lambda rng, v: rng.integers(30, size=len(v)),
    "replicate": lambda rng, v: np.arange(len(v)) % 3,
    "copy": lambda rng, v: (100 * v).round().astype(int),
    "rounding": lambda rng, v: (2 * (v - 22)).round().astype(int),
    "class": lambda rng, v: [f"{n}-{n + 1}" for n in v.astype(int)],
    "class in no order": lambda rng, v: rng.permutation(100)[(2 * v).astype(int)],
    "age": lambda rng, v: (3 * v + rng.normal(0, 2, len(v))).astype(int),
    "correlate": lambda rng, v: (10 * v + rng.normal(0, 15, len(v))).astype(int),
}


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("name", ["x", "serum_titre"])
def test_a_code_that_merely_repeats_is_left_alone(code, name):
    for seed in range(10):
        table = individuals(seed).sort_values("value")
        table[name] = CODES[code](np.random.default_rng(seed), table["value"].to_numpy())
        assert n_clusters(read(table)) == [0, 0, 0]


def test_numbers_that_start_again_on_each_plate_are_no_repeats():
    assert n_clusters(read(individuals().assign(id=np.arange(150) % 15))) == [0, 0, 0]


def test_the_score_behind_a_verdict_is_no_identifier():
    for seed in range(10):
        table = individuals(seed)
        table = table.assign(x=(3 * table["value"]).astype(int), value=(table["value"] > 23.1) * 1)
        assert n_clusters(read(table)) == [0, 0, 0]
