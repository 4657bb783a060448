import numpy as np
import pytest

from bayesmix import InputError, Sample, ThreeSamples
from bayesmix.data.samples import with_samples


def test_there_may_be_no_mixture_one_or_several():
    assert ThreeSamples([1], [2], [3, 3]).z.size == 2
    for z, message in (([], "needs unlabelled"), ({"a": [3], "b": [4]}, "several")):
        with pytest.raises(InputError, match=message):
            _ = ThreeSamples([1], [2], z).z


def test_missing_values_are_counted_by_sample():
    samples = [1, np.nan], [2], [3, np.nan, np.nan]
    with pytest.raises(InputError, match="1 x, 2 unlabelled"):
        ThreeSamples(*samples)
    data = ThreeSamples(*samples, nan_policy="omit")
    assert "1 x, 2 unlabelled" in data.warnings[0].message
    assert len(with_samples(data, list(data.samples.values())).warnings) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": []}, "Group x is empty"),
        ({"z": {"wave": []}}, "Mixture wave is empty"),
        ({"y": [np.inf]}, "Sample y"),
        ({"y": [[1, 2]]}, "columns"),
        ({"y": Sample([1], clusters=["a"]), "labelled": "subsample"}, "clusters"),
        ({"names": ("a", "a")}, "name of its own"),
        ({"names": "ab"}, "name of its own"),
        ({"resolution": 0}, "positive"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        ThreeSamples(**{"x": [1], "y": [2], "z": [3], **options})
