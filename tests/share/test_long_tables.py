"""Tables that are read in batches give the answer of those that are held whole."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from tests.share.simulated import ends, message

LONG = 1_100_000


def sera(rng, size, share):
    is_positive = rng.random(size) < share
    igg, iga = rng.lognormal(2.0 * is_positive, 0.6, (2, size))
    return pd.DataFrame({"igg": igg, "iga": iga, "status": np.where(is_positive, "pos", "neg")})


@pytest.fixture(scope="module")
def controls():
    return sera(np.random.default_rng(0), 200, 0.5)


@pytest.fixture(scope="module")
def survey():
    table = sera(np.random.default_rng(1), LONG, 0.2).drop(columns="status")
    return table.assign(site=np.arange(LONG) % 2, n=1 + np.arange(LONG) % 3)


@pytest.fixture(scope="module")
def stored(survey, tmp_path_factory):
    survey.to_parquet(
        path := tmp_path_factory.mktemp("long") / "survey.parquet", row_group_size=300_000
    )
    return path


def train(controls, value="igg", **options):
    return bm.train(controls, value=value, group="status", **options)


def assert_alike(result, expected, tolerance):
    assert result.shares.keys() == expected.shares.keys()
    assert [w.kind for w in result.warnings] == [w.kind for w in expected.warnings]
    for name, share in result.proportions.items():
        assert ends(share) == pytest.approx(ends(expected.proportions[name]), abs=tolerance)


@pytest.mark.parametrize("options", [{}, {"threshold": 2.5}])
def test_one_column_from_parquet_and_dask_is_as_in_memory(controls, survey, stored, options):
    rule = train(controls, **options)
    streamed = rule.estimate(stored)
    assert streamed.data.z.size == LONG
    assert len(streamed.data.z.values) < 30_000
    assert_alike(streamed, rule.estimate(survey["igg"].to_numpy()), 1e-6)
    assert_alike(rule.estimate(dd.from_pandas(survey[::-1], npartitions=11)), streamed, 1e-12)


def test_parts_counts_and_conditions_are_kept_apart(controls, survey, stored):
    rule, options = train(controls), {"by": "site", "count": "n", "where": {"site": [0, 1]}}
    assert_alike(rule.estimate(stored, **options), rule.estimate(survey, **options), 1e-6)


@pytest.mark.slow
def test_several_columns_are_as_in_memory_to_a_small_part_of_the_interval(controls, survey, stored):
    rule = train(controls, ["igg", "iga"])
    streamed = rule.estimate(stored)
    assert_alike(streamed, rule.estimate(survey[["igg", "iga"]].to_numpy()), 2e-4)
    assert_alike(rule.estimate(dd.from_pandas(survey, npartitions=5)), streamed, 1e-12)


def test_a_short_frame_or_folder_is_exact(controls, survey, tmp_path):
    rule, short = train(controls, ["igg", "iga"]), survey[:2000].round(1)
    short.to_parquet(tmp_path / "by_site", partition_cols=["site"])
    expected = rule.estimate(short, by="site")
    for rows in (dd.from_pandas(short, npartitions=9), tmp_path / "by_site"):
        assert_alike(rule.estimate(rows, by="site"), expected, 1e-12)


def test_missing_values_and_codes_are_not_binned_with_real_ones(controls, survey):
    rule, values = train(controls), survey["igg"].to_numpy(copy=True)
    values[:30], values[30:50] = np.nan, 3.0
    frame = dd.from_pandas(pd.DataFrame({"igg": values}), npartitions=2)
    result = rule.estimate(frame, missing=3)
    assert result.data.z.size == LONG - 50
    assert "50 missing values" in message(result, "omitted_rows")
    for slip, text in ((np.inf, "finite|infinit"), (-999, "-999")):
        values[:30] = slip
        with pytest.raises(bm.InputError, match=text):
            rule.estimate(dd.from_pandas(pd.DataFrame({"igg": values}), npartitions=2))


def test_bad_long_tables_are_refused(controls, survey, stored, tmp_path):
    rule, short = train(controls), survey[:10]
    (tmp_path / "cut.parquet").write_bytes(stored.read_bytes()[:5000])
    short[["iga"]].to_parquet(tmp_path / "other.parquet")
    for rows, options, text in (
        (tmp_path / "cut.parquet", {}, "Cannot open"),
        ([stored, tmp_path / "other.parquet"], {}, "other.parquet"),
        ([stored, stored], {}, "Give them once"),
        (stored, {"by": "week"}, 'no column "week"'),
        (dd.from_pandas(short.assign(n=-1)), {"count": "n"}, "whole numbers"),
        (dd.from_pandas(short[:0]), {}, "no rows"),
    ):
        with pytest.raises(bm.InputError, match=text):
            rule.estimate(rows, **options)


@pytest.mark.slow
def test_a_cluster_gives_the_same_answer(controls, stored):
    from distributed import Client, LocalCluster

    rule = train(controls)
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster),
    ):
        result = rule.estimate(dd.read_parquet(stored, split_row_groups=True))
    assert_alike(result, rule.estimate(stored), 1e-12)
