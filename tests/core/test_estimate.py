import pickle

import pytest

from bayesmix.core.estimate import Estimate, SimulatedPValue, format_pvalue


def test_a_simulated_pvalue_is_never_zero_and_knows_when_it_is_a_bound():
    bound, plain = (SimulatedPValue.from_counts(n, 999) for n in (0, 49))
    assert (bound, bound.is_bound, plain, plain.is_bound) == (0.001, True, 0.05, False)
    assert plain.mcse == pytest.approx(0.0069, abs=1e-4)
    assert format_pvalue(bound) == "p <= 0.001 (smallest attainable)"
    assert format_pvalue(plain) == "p = 0.05 +/- 0.007"
    assert pickle.loads(pickle.dumps(plain)).mcse == plain.mcse


def test_a_narrow_interval_prints_with_distinct_ends():
    narrow = Estimate(estimate=0.300002, low=0.300001, high=0.300003)
    assert str(narrow) == "0.3000020 (95% interval 0.3000010 to 0.3000030)"
