"""Samples as a JSON record and plain arrays, and back, for saved results.

Each key is spelt out here, so that renaming a field elsewhere cannot change a file format.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from bayesmix.core.netcdf import Arrays, Record
from bayesmix.data.sample import Sample, as_table
from bayesmix.data.samples import Samples, collect
from bayesmix.warnings import BayesmixWarning

DIMENSIONS = dict.fromkeys(("sample", "value", "count", "censoring", "cluster"), ("row",))


def data_record(data: Samples) -> tuple[Record, Arrays]:
    samples, tables = [], []
    for index, (name, sample) in enumerate(data.samples.items()):
        cells = sample.clusters
        rows = np.arange(len(sample.values)) if cells is None else cells.row
        labels = None if cells is None else cells.labels.tolist()
        samples.append({"name": name, "omitted": sample.n_omitted, "clusters": labels})
        if sample.inclusive is not None:
            samples[-1]["inclusive"] = np.flatnonzero(sample.inclusive[rows]).tolist()
        tables.append(
            {
                "sample": np.full(len(rows), index),
                "value": sample.values[rows],
                "count": sample.counts if cells is None else cells.counts,
                "censoring": sample.censoring[rows].astype(np.int8),
                **({} if cells is None else {"cluster": cells.cluster}),
            }
        )
    record = {
        "samples": samples,
        "resolution": data.resolution,
        "variable": data.variable,
        "warnings": [warning.to_dict() for warning in data.warnings],
    }
    return record, {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}


def data_from_record(record: Record, arrays: Arrays) -> Samples:
    samples = {}
    for index, about in enumerate(record["samples"]):
        rows, labels = arrays["sample"] == index, about["clusters"]
        # One missing value, counted as many times as values were omitted, restores `n_omitted`.
        samples[about["name"]] = Sample(
            np.pad(as_table(arrays["value"][rows]), ((0, 1), (0, 0)), constant_values=np.nan),
            counts=np.append(arrays["count"][rows], about["omitted"]),
            censoring=np.append(arrays["censoring"][rows], 0),
            inclusive=np.isin(np.arange(rows.sum() + 1), about.get("inclusive", [])),
            clusters=labels and np.array(labels)[np.append(arrays["cluster"][rows], 0)],
            nan_policy="omit",
        )
    groups = {name: samples.pop(name) for name in list(samples)[: record.get("groups", 2)]}
    options = {name: record.get(name) for name in ("columns", "resolution", "variable")}
    data = collect(groups, samples, **options)
    # Passed as an option, they would be joined by a second warning about omitted values.
    object.__setattr__(data, "warnings", warnings_from_record(record["warnings"]))
    return data


def warnings_from_record(records: Iterable[Mapping[str, str]]) -> tuple[BayesmixWarning, ...]:
    """A kind that a later release added comes back as the base class."""
    classes = {cls.kind: cls for cls in BayesmixWarning.__subclasses__()}
    return tuple(classes.get(w["kind"], BayesmixWarning)(w["message"]) for w in records)
