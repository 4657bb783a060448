import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.bayes.designs import COLUMNS, quick_fit


@pytest.mark.filterwarnings("ignore:Estimated shape parameter", "ignore::FutureWarning")
def test_each_column_is_checked_with_its_whole_row_left_out():
    import arviz as az

    idata = quick_fit("columns").to_idata(posterior_predictive=True, log_likelihood=True)
    assert az.loo(idata).n_data_points == idata["observed_data"].sizes["observation"]
    weights = np.exp(-idata["log_likelihood"]["value"].values)
    for column in COLUMNS:
        is_old = az.__version__.startswith("0.")
        found = az.loo_pit(idata, y=column) if is_old else az.loo_pit(idata)[column]
        observed = idata["observed_data"][column].values
        is_under = idata["posterior_predictive"][column].values <= observed
        plain = np.average(is_under, axis=(0, 1), weights=weights)
        # ArviZ smooths the largest weights, which moves only the few rows that have them.
        assert_allclose(np.median(abs(np.asarray(found) - plain)), 0, atol=0.003)
