"""Labels that are numbers."""

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm
from bayesmix.data.share_prior import checked_prior


@pytest.mark.parametrize("kind", [int, float, bool, np.int64, np.float32, np.bool_])
def test_a_label_finds_its_sample_in_any_numeric_type(kind):
    table = pd.DataFrame({"g": [0, 1, 1, None], "v": [1, 2, 3, 4]})
    for data in (
        bm.Samples({kind(0): [1], kind(1): [2, 3]}, {2: [4]}),
        bm.read_table(table, value="v", group="g", groups=[1, 0]),
    ):
        assert data.groups[1].size == data.groups[kind(1)].size == data.samples[1.0].size == 2
        counts = checked_prior({0: 5, kind(1): 7}, data.names)
        assert counts[data.names.index(max(data.names))] == 7
        with pytest.raises(KeyError):
            data.groups[2]
