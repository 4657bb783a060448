"""Record the installed version as a release: ``python -m tests.released.record``.

Run it once under each supported Python. It adds files, and never replaces one.
"""

import json
import os
import platform
import warnings
from pathlib import Path

from click.testing import CliRunner

import bayesmix as bm
from bayesmix.cli import main
from bayesmix.studies.catalogue import NO_FOLDER
from tests.released import designs
from tests.released.saved import KINDS
from tests.released.surface import FACTS

OPTIONS = {"n_replicates": 3, "rng": 1, "workers": 1}


def study_command(name, checkpoint, data=None):
    """One replicate of each cell of a named study, with or without the real data."""
    words = ["study", name, "--replicates", "1", "--workers", "1", "--checkpoint", str(checkpoint)]
    words += ["--data", str(data)] if data else []
    return CliRunner().invoke(main, [*words, "--json"], env={"BAYESMIX_SHARED": None})


def is_new(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    return not path.exists()


def record(folder, data):
    for name, facts in FACTS.items():
        if is_new(path := folder / f"{name}.txt"):
            path.write_text("".join(f"{fact}\n" for fact in sorted(facts())), encoding="utf-8")
    for kind, (makers, contents) in KINDS.items():
        for name, make in makers.items():
            if is_new(path := folder / kind / f"{name}.nc"):
                (result := make()).save(path)
                path.with_suffix(".json").write_text(json.dumps(contents(result)) + "\n")

    checkpoints = folder / "checkpoints" / platform.python_version()
    calls = designs.of_our_code() | designs.of_users_code(bm.load(folder / "fits" / "plain.nc"))
    for name, call in calls.items():
        if is_new(path := checkpoints / f"{name}.jsonl"):
            call(checkpoint=path, **OPTIONS)
    for name in json.loads(CliRunner().invoke(main, ["study", "--json"]).stdout)["studies"]:
        simulated, real = (checkpoints / kind / f"{name}.jsonl" for kind in ("simulated", "real"))
        if is_new(simulated) and is_new(real):
            without = study_command(name, simulated)
            if without.exit_code or NO_FOLDER in without.stdout:
                assert study_command(name, real, data).exit_code == 0


if __name__ == "__main__":
    warnings.simplefilter("ignore", bm.BayesmixWarning)
    record(Path(__file__).with_name(bm.__version__), Path(os.environ["BAYESMIX_SHARED"], "data"))
