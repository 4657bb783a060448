import json
import math
import threading
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest
from scipy import stats

import bayesmix as bm
from bayesmix.core.progress import reporting_to
from bayesmix.studies import Cell, Study, run


def normal(mean, rng):
    return {"value": rng.normal(mean, 2), "other": rng.normal(4), "never": False}


def design(means=(1, 2), **options):
    return Study("Normals", [Cell({"mean": m}, partial(normal, m)) for m in means], **options)


def serial(study, n_replicates=50, rng=1, **options):
    return run(study, n_replicates=n_replicates, rng=rng, workers=1, **options)


def cells(result):
    return result.to_dict()["cells"]


@contextmanager
def watching(stop_after=math.inf):
    """Collect the study's own progress reports, and press Ctrl-C after so many replicates."""
    steps = []

    def advance(n):
        steps.append(n)
        if sum(steps) >= stop_after:
            raise KeyboardInterrupt

    @contextmanager
    def listener(label, total):
        yield advance if label == design().title else lambda n: None

    with reporting_to(listener):
        yield steps


def test_figures_and_errors_match_closed_forms():
    n = 4000
    expected = {
        ("mean", "value"): (1, 2),
        ("sd", "value"): (2, math.sqrt(2)),
        ("variance", "value"): (4, math.sqrt(32)),
        ("rms", "value"): (math.sqrt(5), math.sqrt(48 / 20)),
        ("ratio", "value", "other"): (1 / 4, math.sqrt(4 + 1 / 16) / 4),
    }
    study = design([1], figures={definition[0]: definition for definition in expected})
    figures = serial(study, n).cells[0].figures
    for definition, (value, sd) in expected.items():
        assert figures[definition[0]].mcse == pytest.approx(sd / math.sqrt(n), rel=0.12)
        assert abs(figures[definition[0]].value - value) < 4 * figures[definition[0]].mcse


def test_the_distance_counts_the_published_error_too():
    cell = Cell({}, partial(normal, 1), published={"value": 3, "never": 0.1})
    exact = serial(Study("S", [cell])).cells[0].figures
    assert exact["value"].distance == (exact["value"].value - 3) / exact["value"].mcse
    assert exact["never"].distance == pytest.approx(-5)
    noisy = serial(Study("S", [cell], published_replicates=50))
    distance = noisy.cells[0].figures["value"].distance
    assert distance == pytest.approx(exact["value"].distance / math.sqrt(2))
    assert f"[3, {distance:+.1f}]" in str(noisy)


def test_each_replicate_has_a_stream_of_its_own():
    first, second = (cell.outcomes["other"] for cell in serial(design(), 500).cells)
    assert len({*first, *second}) == 1000
    assert stats.kstest(first, stats.norm(4).cdf).pvalue > 0.001
    assert serial(design([2]), 20).cells[0].outcomes["other"].tolist() == second[:20].tolist()
    assert serial(design([2]), 20, rng=2).cells[0].outcomes["other"][0] != second[0]


def test_the_recorded_seed_repeats_the_run():
    result = serial(design(), rng=None)
    assert serial(design(), rng=result.seed).to_dict() == result.to_dict()


def test_processes_give_the_serial_result():
    study = Study(
        "S", [Cell({"n": n}, lambda rng, n=n: {"u": rng.random(n).sum()}) for n in (1, 2)]
    )
    assert run(study, n_replicates=50, rng=1, workers=2).to_dict() == serial(study).to_dict()


def test_a_function_that_cannot_be_sent_is_explained():
    lock = threading.Lock()
    with pytest.raises(bm.InputError, match="one worker"):
        run(Study("S", [Cell({}, lambda rng: {"locked": lock.locked()})]), workers=2)


def unreliable(rng):
    u = rng.random()
    if u < 0.2:
        raise ArithmeticError("no root")
    return {"hit": True, "size": math.inf if u < 0.5 else 1.0}


def test_failures_are_counted_and_kept(tmp_path):
    study = Study("S", [Cell({}, unreliable)], if_failed={"hit": 0})
    with pytest.warns(bm.warnings.FailedReplicatesWarning, match="ArithmeticError: no root"):
        result = serial(study, 400, checkpoint=tmp_path / "c")
    (cell,) = result.cells
    raised = cell.errors["ArithmeticError: no root"]
    assert 50 < raised == cell.figures["hit"].n_failed < 110
    assert cell.figures["hit"].value == pytest.approx(1 - raised / 400)
    assert 160 < cell.n_failed == cell.figures["size"].n_failed < 240
    assert len(cell.outcomes["size"]) == 400
    assert cells(serial(study, 400, checkpoint=tmp_path / "c")) == cells(result)


@pytest.mark.parametrize("answer", [0.5, {"a": "text"}, {"a": [1, 2]}])
def test_a_cell_that_always_fails_still_reports(answer):
    result = serial(Study("S", [Cell({}, lambda rng: answer)], figures={"a": ("sd", "a")}), 3)
    assert result.cells[0].n_failed == 3
    assert "TypeError" in str(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["cells"][0]["n_failed"] == 3


def test_a_misspelt_outcome_gets_a_warning():
    (warning,) = serial(design(figures={"bias": ("mean", "vlaue")})).warnings
    assert "bias" in warning.message


def test_views_keep_text_as_text():
    result = serial(Study("<b>", [Cell({"name": "<i>\x1b", "n": np.int64(3)}, partial(normal, 0))]))
    assert "\x1b" not in str(result)
    assert "<i>" not in result._repr_html_()
    value = result.to_frame().loc[("<i>\x1b", 3, "value"), "value"]
    assert value == result.cells[0].figures["value"].value


@pytest.mark.parametrize("torn", [0, 1, 25])
def test_an_interrupted_run_resumes_with_nothing_lost_or_repeated(tmp_path, torn):
    path = tmp_path / "study.jsonl"
    with watching(stop_after=60) as before, pytest.raises(KeyboardInterrupt):
        serial(design(), checkpoint=path)
    path.write_bytes(path.read_bytes()[: -torn or None])
    with watching() as after:
        resumed = serial(design(), checkpoint=path, rng=None)
    assert sum(before[:-1] if torn else before) + sum(after) == 100
    assert cells(resumed) == cells(serial(design()))
    batches = [json.loads(line) for line in path.read_text().splitlines()[1:]]
    assert sum(len(batch["records"]) for batch in batches) == 100


def test_a_checkpoint_serves_longer_and_shorter_runs(tmp_path):
    for n_replicates, n_new in [(20, 40), (50, 60), (10, 0)]:
        with watching() as steps:
            result = serial(design(), n_replicates, checkpoint=tmp_path / "c")
        assert sum(steps) == n_new
        assert cells(result) == cells(serial(design(), n_replicates))


def test_a_checkpoint_of_an_earlier_release_resumes_with_a_warning(tmp_path):
    path = tmp_path / "c"
    serial(design(), 20, checkpoint=path)
    path.write_text(path.read_text().replace(f'"version":"{bm.__version__}"', '"version":"0.0.1"'))
    with watching() as steps:
        result = serial(design(), checkpoint=path)
    assert sum(steps) == 60
    assert cells(result) == cells(serial(design()))
    assert ["0.0.1" in warning.message for warning in result.warnings] == [True]


@pytest.mark.parametrize(
    ("study", "seed", "edit", "message"),
    [
        (design(), 2, None, "its seed is 1, not 2"),
        (design([1, 3]), 1, None, "other labels"),
        (design([2, 1]), 1, None, "another order"),
        (
            Study("Normals", [Cell({"mean": m}, partial(normal, 0)) for m in (1, 2)]),
            1,
            None,
            "data",
        ),
        (Study("Other", design().cells), 1, None, "title"),
        (design(), 1, ('"format":3', '"format":4'), "format 4"),
        (design(), 1, ('{"kind"', "a,b\n1,2"), "not a study's checkpoint"),
        (design(), 1, ('"cell":0', '"cell":-1'), "Line 2"),
        (design(), 1, ('"cell":0', '"cell":7'), "more cells"),
        (design(), 1, ('"other"', '"older"'), "lack other, .* hold older"),
    ],
)
def test_a_foreign_file_is_refused_and_left_alone(tmp_path, study, seed, edit, message):
    path = tmp_path / "c"
    serial(design(), checkpoint=path)
    content = path.read_text().replace(*edit or ("", "")) + "torn"
    path.write_text(content)
    with pytest.raises(bm.InputError, match=message):
        serial(study, rng=seed, checkpoint=path)
    assert path.read_text() == content


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: run("coverage"), "Give a Study"),
        (lambda: run(design(), n_replicates=0), "replicates"),
        (lambda: run(design(), n_replicates=10**9), "replicates"),
        (lambda: run(design(), workers=0), "workers"),
        (lambda: run(design(), scheduler=""), "address"),
        (lambda: design([]), "one or more"),
        (lambda: design([1, 1]), "same labels"),
        (lambda: design(figures={"a": "mean"}), "tuple"),
        (lambda: design(figures={"a": ("mode", "value")}), "Unknown statistic"),
        (lambda: design(figures={"a": ("ratio", "value")}), "name 2"),
        (lambda: Cell({"sizes": (1, 2)}, print), "text or numbers"),
        (lambda: Cell(print, {}), "mapping of labels"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(bm.InputError, match=message):
        attempt()


def test_an_unwritable_checkpoint_is_refused_before_any_work(tmp_path):
    with watching() as steps, pytest.raises(bm.InputError, match="Cannot write"):
        serial(design(), checkpoint=tmp_path / "missing" / "c")
    assert not steps
