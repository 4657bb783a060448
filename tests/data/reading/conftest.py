import io

import pytest

import bayesmix as bm


@pytest.fixture(scope="session")
def read():
    """Read text or bytes whose columns are `group` and `value`."""

    def read(content, **options):
        stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
        return bm.read_table(stream, **{"value": "value", "group": "group", **options})

    return read


@pytest.fixture(scope="session")
def contents():
    """Every observation of each sample, sorted."""
    return lambda data: {
        name: sample.values.repeat(sample.counts, axis=0).tolist()
        for name, sample in data.samples.items()
    }
