import numpy as np
import pytest
from scipy import stats

import bayesmix as bm
from bayesmix.core.parallel import as_seed, count_workers, resample
from bayesmix.core.subsets import draw_subsets


def uniforms(workers):
    options = {"batch_size": 7, "rng": np.random.default_rng(1), "workers": workers, "label": ""}
    return np.concatenate(list(resample(np.random.Generator.random, 100, **options)))


def test_workers_change_nothing_and_batches_differ():
    assert uniforms(1).tolist() == uniforms(2).tolist() == uniforms(5).tolist()
    assert len(set(uniforms(1))) == 100


def test_the_default_number_of_workers_is_joblibs(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # it caps the count as a container's quota does
    assert count_workers(None) == 1


@pytest.mark.parametrize("seed", [-1, 1.5, "one"])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(bm.InputError, match="seed must be"):
        as_seed(seed)


@pytest.mark.parametrize("counts", [[3, 1, 6], [300, 100, 600], [3 * 10**9, 10**9, 6 * 10**9]])
def test_subsets_are_hypergeometric(counts):
    total, n = sum(counts), 4000
    subsets = draw_subsets(np.array(counts), total // 2, n, np.random.default_rng(2))
    assert (subsets.sum(axis=1) == total // 2).all()
    variance = total / 2 * 0.3 * 0.7 * (total / 2) / (total - 1)
    standard = (subsets[:, 0] - counts[0] / 2) / np.sqrt(variance)
    assert abs(standard.mean()) < 4 / np.sqrt(n)
    assert stats.chi2.ppf(1e-4, n) < (standard**2).sum() < stats.chi2.isf(1e-4, n)
