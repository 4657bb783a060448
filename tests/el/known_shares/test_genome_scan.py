import io
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayesmix as bm
from bayesmix.core import parallel
from bayesmix.el.known_shares.genotypes import loci, second_genotype_probabilities
from tests.el.simulated import cross_text, kinds

HALEY_KNOTT = """
suppressMessages(library(qtl)); words <- commandArgs(TRUE)
log <- capture.output(cross <- read.cross("csv", file = words[1], genotypes = c("A", "B"),
                                          crosstype = words[2], estimate.map = FALSE))
write.csv(scanone(calc.genoprob(cross, step = 1), method = "hk"), stdout(), row.names = FALSE)
"""


@pytest.fixture
def cross(tmp_path):
    (path := tmp_path / "cross.csv").write_text(cross_text(0))
    return bm.el.read_cross(path)


@pytest.fixture(scope="module")
def barley(shared):
    return shared / "data" / "qtl_steptoe_morex.csv"


def probabilities(genotypes, markers, at):
    positions, marker = loci(np.array(markers, dtype=float), 1.0)
    return second_genotype_probabilities(np.array(genotypes), positions, marker, "bc")[at]


def test_probabilities_between_two_markers_follow_haldanes_map():
    left, right, across = (1 - np.exp(-2 * np.array([0.05, 0.15, 0.2]))) / 2
    expected = [
        (1 - left) * (1 - right) / (1 - across),
        (1 - left) * right / across,
        left * (1 - right) / across,
        left * right / (1 - across),
    ]
    assert_allclose(
        probabilities([[1, 1], [1, 0], [0, 1], [0, 0]], [0, 20], 5), expected, atol=3e-4
    )


def test_a_missing_marker_gives_way_to_the_next_typed_one():
    with_gap = probabilities([[1, -1, 0], [-1, -1, -1]], [0, 10, 20], 5)
    assert_allclose(with_gap, [probabilities([[1, 0]], [0, 20], 5)[0], 0.5])


def test_each_locus_gets_the_score_test(cross):
    result = bm.el.scan(cross, n_resamples=0)
    shares = probabilities(cross.genotypes[:, :4], [0, 20, 40, 60], 27)
    assert result.statistics[27] == pytest.approx(bm.el.score_test(cross.values, shares).statistic)
    assert (result.threshold, result.peaks[0].pvalue) == (None, None)


def test_a_simulated_locus_is_found(cross):
    result = bm.el.scan(cross, rng=1)
    top, other = result.peaks
    assert (top.chromosome, abs(top.position - 30) <= 10) == ("1", True)
    assert top.effect == pytest.approx(1, abs=0.6)  # three standard errors
    assert top.lod > result.threshold > other.lod
    assert top.pvalue <= 0.05 < other.pvalue
    assert len(result.to_frame()) == 2 * 61
    assert result.to_frame().to_dict("list") == result.to_dict()["loci"]
    assert result.table().equals(result.to_frame())


def test_the_lod_of_haley_knott_regression_stands_beside_the_scores(cross):
    result = bm.el.scan(cross, n_resamples=99, rng=1)
    peak, payload = result.peaks[0], result.to_dict()
    shares = probabilities(cross.genotypes[:, :4], [0, 20, 40, 60], int(peak.position))
    (residual,) = np.polyfit(shares, cross.values, 1, full=True)[1]
    expected = 120 / 2 * np.log10(120 * cross.values.var() / residual)
    assert payload["peaks"][0]["regression_lod"] == pytest.approx(expected)
    assert f"LOD {peak.lod:.2f} (HK {expected:.2f})" in repr(result)
    assert "lower than R/qtl's" in repr(result)
    assert result.threshold < payload["regression_threshold"] < 1.1 * result.threshold


def test_the_threshold_holds_its_level(cross):
    threshold, rng = bm.el.scan(cross, step=0, alpha=0.2, rng=1).threshold, np.random.default_rng(2)
    nulls = [replace(cross, values=rng.normal(size=120)) for _ in range(400)]
    passed = [bm.el.scan(null, step=0, n_resamples=0).lod.max() > threshold for null in nulls]
    assert np.mean(passed) == pytest.approx(0.2, abs=3 * 0.4 * (1 / 400 + 1 / 1000) ** 0.5)


def test_units_order_and_genotype_codes_do_not_matter(cross):
    order = np.random.default_rng(0).permutation(120)
    exchanged = np.where(cross.genotypes < 0, -1, 1 - cross.genotypes)
    other = replace(cross, values=1e3 * cross.values[order] + 1e8, genotypes=exchanged[order])
    first, second = (bm.el.scan(data, n_resamples=0) for data in (cross, other))
    assert_allclose(first.statistics, second.statistics, atol=1e-6)
    assert second.peaks[0].effect == pytest.approx(-1e3 * first.peaks[0].effect)


def test_a_seed_gives_one_threshold_on_any_number_of_workers(cross, monkeypatch):
    first = bm.el.scan(cross, rng=1).threshold
    monkeypatch.setattr(parallel, "count_workers", lambda workers: 3)
    assert bm.el.scan(cross, rng=1).threshold == first != bm.el.scan(cross, rng=2).threshold


@pytest.mark.parametrize("code", [-1, 0])
def test_a_chromosome_without_information_scores_zero(cross, code):
    genotypes = np.where(np.arange(8) < 4, cross.genotypes, code)
    assert bm.el.scan(replace(cross, genotypes=genotypes), rng=1).peaks[1].lod == 0


def test_few_individuals_get_a_warning(cross):
    few = replace(cross, values=cross.values[:10], genotypes=cross.genotypes[:10])
    assert kinds(bm.el.scan(few, n_resamples=0)) == {"small_sample"}


@pytest.mark.parametrize(
    ("options", "message"),
    [({"step": -1}, "positive"), ({"step": 1e-9}, "larger step"), ({"n_resamples": 5}, "least 19")],
)
def test_bad_options_are_refused(cross, options, message):
    with pytest.raises(bm.InputError, match=message):
        bm.el.scan(cross, **options)


def test_a_constant_trait_is_refused(cross):
    with pytest.raises(bm.InputError, match="no variation"):
        bm.el.scan(replace(cross, values=np.ones(120)))


@pytest.mark.parametrize(
    ("trait", "chromosome", "position", "marker"),
    [("yield", "3", 55, "BCD828"), ("hddate", "2", 39.3, "MWG858")],
)
def test_the_barley_peaks(barley, trait, chromosome, position, marker):
    peak = bm.el.scan(bm.el.read_cross(barley, phenotype=trait, kind="dh"), rng=1).peaks[0]
    assert (peak.chromosome, peak.marker, peak.pvalue.is_bound) == (chromosome, marker, True)
    assert peak.position == pytest.approx(position, abs=2)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dh", "riself", "risib"])
def test_the_scan_agrees_with_haley_knott_regression_in_r(barley, kind):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(qtl)"]).returncode:
        pytest.skip("needs Rscript with the qtl package")
    command = ["Rscript", "-e", HALEY_KNOTT, barley, kind]
    theirs = pd.read_csv(
        io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout)
    )
    ours = bm.el.scan(bm.el.read_cross(barley, kind=kind), n_resamples=0).table()
    theirs["position"] = theirs["pos"].round(6)
    ours = ours.assign(chr=ours["chromosome"].astype(int), position=ours["position"].round(6))
    ours, theirs = (table.drop_duplicates(["chr", "position"]) for table in (ours, theirs))
    both = ours.merge(theirs, on=["chr", "position"], suffixes=("_score", ""))
    assert len(both) == len(ours) == len(theirs)
    assert_allclose(both["regression_lod"], both["lod"], atol=1e-9)
