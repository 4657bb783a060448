import io

import numpy as np
import pytest

import bayesmix as bm
from bayesmix.data.cross import read_cross
from tests.data.reading.workbooks import workbook

CLEAN = """\
id,height,weight,m1,m2,m3,m4
,,,1,1,1,2
,,,0,10.5,30,5
a,1.5,10,A,A,H,H
b,2.5,20,H,-,A,A
c,3.5,30,H,H,NA,
"""
GENOTYPES = [[0, 0, 1, 1], [1, -1, 0, 0], [1, 1, -1, -1]]


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (path := tmp_path / "cross.csv").write_bytes(text.encode())
        return read_cross(path, **options)

    return write_and_read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ", "),
        CLEAN.replace("\n", ",,\n") + ",,,,,,,,\n",
        CLEAN.replace("\n", "\n\n"),
        "Simulated backcross\n\n" + CLEAN,
        CLEAN.replace("NA,\n", "NA\n"),
        CLEAN.replace("A,A,H,H", "a,A,h,H"),
    ],
)
def test_every_way_of_saving_gives_the_same_cross(read, text):
    cross = read(text)
    assert (cross.phenotype, cross.values.tolist()) == ("height", [1.5, 2.5, 3.5])
    assert cross.genotypes.tolist() == GENOTYPES
    assert (cross.markers, cross.chromosomes) == (("m1", "m2", "m3", "m4"), ("1", "1", "1", "2"))
    assert cross.positions.tolist() == [0, 10.5, 30, 5]


def test_a_phenotype_is_chosen_by_name(read):
    assert read(CLEAN, phenotype="weight").values.tolist() == [10, 20, 30]


def test_markers_are_ordered_by_position_as_in_r(read):
    cross = read(CLEAN.replace("1,1,1,2", "1,2,1,1"))
    assert cross.markers == ("m1", "m4", "m3", "m2")
    assert cross.genotypes.tolist() == np.array(GENOTYPES)[:, [0, 3, 2, 1]].tolist()


def test_an_individual_without_the_phenotype_is_left_out_aloud(read):
    cross = read(CLEAN.replace("2.5", "-"))
    assert cross.genotypes.tolist() == GENOTYPES[::2]
    assert "1 individual without height (line 5)" in cross.warnings[0].message


@pytest.mark.parametrize("name", ["X", "x"])
def test_the_x_chromosome_is_left_out_aloud(read, name):
    cross = read(CLEAN.replace("1,1,1,2", f"1,1,1,{name}").replace("A,A\n", "A,B\n"))
    assert (cross.markers, cross.codes) == (("m1", "m2", "m3"), ("A", "H"))
    assert [warning.kind for warning in cross.warnings] == ["unavailable"]


def test_other_codes_for_a_missing_genotype_can_be_named(read):
    with pytest.raises(bm.InputError, match='"U", first occurs at marker "m2" on line 5'):
        read(CLEAN.replace("-", "U"))
    assert read(CLEAN.replace("-", "U"), missing=["U", "NA"]).genotypes.tolist() == GENOTYPES


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("H,H,NA", "B,H,B", {}, "R/qtl for an intercross"),
        ("", "", {"kind": "f2"}, "two genotypes"),
        (",H", ",A", {}, "have only"),
        (",,,0,10.5,30,5\n", "", {}, "needs a map"),
        (",,,1,1,1,2\n,,,0,10.5,30,5\n", "", {}, "does not hold a cross"),
        ("0,10.5,30", "0,,30", {}, 'no position for "m2"'),
        ("10.5,30", "1500000,3000000", {}, "base pairs"),
        ("1,1,1,2", "1,,1,2", {}, '"m2" is among the markers'),
        ("1,1,1,2", "X,X,X,X", {}, "Every marker is on the X"),
        ("2.5", "<2", {}, "1 censored value"),
        ("2.5", "tall", {}, "line 5"),
        ("", "", {"phenotype": "m1"}, "is a marker"),
        ("", "", {"phenotype": "hieght"}, "height"),
    ],
)
def test_what_cannot_be_scanned_is_refused(read, old, new, options, message):
    with pytest.raises(bm.InputError, match=message):
        read(CLEAN.replace(old, new), **options)


def test_the_barley_file(shared):
    cross = read_cross(shared / "data" / "qtl_steptoe_morex.csv")
    assert (cross.genotypes.shape, len(set(cross.chromosomes))) == ((149, 223), 7)
    assert (cross.genotypes < 0).mean() == pytest.approx(0.04, abs=0.005)


def scanned(source, **options):
    return bm.el.scan(read_cross(source, **options), rng=0)


@pytest.mark.parametrize("form", ["csv", "semicolons under a title", "workbook"])
def test_a_rotated_cross_gives_its_twins_scan(cases, form):
    rows = [line.split(",") for line in (cases / "habits/rotated_cross.csv").read_text().split()]
    content = {
        "csv": "\n".join(map(",".join, rows)).encode(),
        "semicolons under a title": "\n".join(map(";".join, [["Trial"], *rows])).encode(),
        "workbook": workbook({"data": rows}),
    }[form]
    scan = scanned(io.BytesIO(content), phenotype="height")
    assert scan.to_dict() == scanned(cases / "habits/rotated_cross_clean.csv").to_dict()
    assert (scan.peaks[0].position, round(scan.peaks[0].lod, 2)) == (38, 2.04)
    assert "rotated" in scan.data.statement


@pytest.mark.parametrize("name", ["chrX", "ChrX", "chromosome X", "chr_x"])
def test_the_x_chromosome_is_left_out_under_any_name(cases, name):
    text = (cases / "faults/cross_chrx.csv").read_text().replace("chrX", name)
    scan = scanned(io.StringIO(text))
    assert (len(scan.positions), round(scan.threshold, 2)) == (122, 1.62)
    assert "4 markers on the X" in scan.warnings[0].message


def test_genotypes_may_differ_only_in_case(cases):
    text = (cases / "faults/cross_case.csv").read_text()
    scan = scanned(io.StringIO(text))
    peak = scan.peaks[0]
    assert scan.data.codes == ("AA", "Aa")
    assert (round(peak.lod, 2), peak.position, round(peak.effect, 2)) == (9.04, 34, 1.46)
    with pytest.raises(bm.InputError, match=r"markers have 3.*intercross"):
        read_cross(io.StringIO(text.replace("Aa,Aa", "Aa,aa")))
    with pytest.raises(bm.InputError, match='rarest, "Ab"'):
        read_cross(io.StringIO(text.replace("Aa", "Ab", 1)))
    slip = (cases / "faults/cross_clean.csv").read_text().replace(",H", ",h", 1)
    assert '"h" for the same genotype' in read_cross(io.StringIO(slip)).warnings[0].message


@pytest.mark.parametrize("codes", ["12", "01", "AB"])
def test_an_individual_is_not_taken_for_the_map(cases, codes):
    header, chromosomes, rest = (cases / "faults/cross_no_map.csv").read_text().split("\n", 2)
    rest = rest.replace(",1", f",{codes[0]}").replace(",2", f",{codes[1]}")
    with pytest.raises(bm.InputError, match="needs a map, but line 3"):
        read_cross(io.StringIO(f"{header}\n{chromosomes}\n{rest}"))
