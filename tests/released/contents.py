"""The parts of a saved result, as plain numbers and text by name."""

from collections.abc import Mapping

import numpy as np


def data_and_warnings(result, noun):
    data = result.data
    found = {"variable": data.variable, "resolution": str(data.resolution)}
    found |= {"columns": data.columns, "labelled": data.labelled}
    for source, warnings in ((noun, result.warnings), ("data", data.warnings)):
        found[f"warnings of the {source}"] = [f"{type(w).__name__}: {w}" for w in warnings]
    for name, sample in data.samples.items():
        for field in ("values", "counts", "censoring", "n_omitted"):
            found[f"{field} of {name}"] = getattr(sample, field)
        for field, array in sample.clusters._asdict().items() if sample.clusters else ():
            found[f"cluster {field} of {name}"] = array
    return found


def flattened(nested, *path):
    """Each leaf under its own name, so that a later release may add keys beside it."""
    if not isinstance(nested, Mapping | list):
        yield ".".join(map(str, path)), nested
        return
    for key, inner in nested.items() if isinstance(nested, Mapping) else enumerate(nested):
        yield from flattened(inner, *path, key)


def as_lists(found):
    return {name: np.asarray(value, dtype=object).tolist() for name, value in found.items()}
