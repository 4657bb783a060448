"""One weight for every row changes nothing, whatever else is asked for."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm

CHOICES = (
    [(), ("--by", "wave"), ("--by", "wave", "--trend"), ("--where", "wave=1")],
    [(), ("--trust", "neg"), ("--threshold", 1), ("--drift", 0.2)],
    [(), ("--cluster", "house"), ("--stratum", "area"), ("--batch", "lab")],
    [(), (), ("--labelled", "subsample")],
)


def sera(rng, size=360):
    is_positive = rng.random(size) < 0.35
    status = np.where(rng.random(size) < 0.4, np.where(is_positive, "pos", "neg"), "")
    house = rng.permutation(size) % 60
    return pd.DataFrame(
        {"igg": rng.normal(2.5 * is_positive), "status": status, "house": house}
        | {"wave": rng.integers(1, 4, size), "area": house % 2, "lab": rng.integers(0, 4, size)}
    )


@pytest.mark.parametrize("seed", range(24))
def test_in_a_table(run, seed):
    rng = np.random.default_rng(seed)
    table = sera(rng).assign(w=rng.choice([1, 0.01, 2.5, 1e4])).to_csv(index=False)
    options = [word for own in CHOICES for word in own[rng.integers(len(own))]]
    words = ["analyze", "-", "--value", "igg", "--group", "status", "--resamples", 0, "--json"]
    plain, weighted = (run(*words, *options, *w, stdin=table) for w in ((), ("--weight", "w")))
    assert (plain.exit_code, plain.stderr) == (weighted.exit_code, weighted.stderr)
    if plain.exit_code == 0:
        assert json.loads(plain.stdout) == json.loads(weighted.stdout)


@pytest.mark.parametrize("design", [{}, {"clusters": "house"}, {"strata": "area"}])
@pytest.mark.parametrize("options", [{}, {"trust": "neg"}])
def test_in_python(design, options):
    table = sera(np.random.default_rng(0))

    def total(weight):
        def sample(rows):
            weights = None if weight is None else np.full(len(rows), weight)
            return bm.Sample(
                rows["igg"], weights=weights, **{k: rows[v] for k, v in design.items()}
            )

        groups = {name: sample(table[table["status"] == name]) for name in ("pos", "neg")}
        waves = {str(n): sample(rows) for n, rows in table[table["status"] == ""].groupby("wave")}
        found = bm.estimate_proportion(bm.Samples(groups, waves), **options).total["pos"]
        return found.estimate, found.low, found.high

    assert total(7.5) == pytest.approx(total(None), abs=1e-9)
