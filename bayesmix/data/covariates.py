"""The covariates of some samples."""

from collections.abc import Iterable, Sequence

import numpy as np

from bayesmix.data.cells.covariates import Records, is_missing, names_in, stacked
from bayesmix.data.sample import Sample, cell_counts, in_each_batch, rebuilt


def covariate_names(samples: Iterable[Sample]) -> list[str]:
    return sorted(
        {name for s in samples if s.covariates for name in names_in(s.covariates.records)}
    )


def known_covariates(samples: Sequence[Sample], names: Sequence[str]) -> list[str]:
    """Those of which some row has a value."""
    records = cell_covariates(samples, names)
    return [name for name in names if not is_missing(records[name]).all()]


def cell_covariates(samples: Iterable[Sample], names: Iterable[str]) -> Records:
    """Those of the samples' cells, end to end."""
    tables = [
        s.covariates.records if s.covariates else np.empty(len(cell_counts(s)), []) for s in samples
    ]
    return stacked(tables, names)


def all_covariates(sample: Sample) -> Records:
    return cell_covariates([sample], covariate_names([sample]))


def with_covariates_only(sample: Sample, names: Sequence[str]) -> Sample:
    if not (kept := covariate_names([sample])) or {*kept} <= {*names}:
        return sample
    kept = [name for name in kept if name in names]

    def trimmed(rows: Sample) -> Sample:
        return rebuilt(rows, covariates=cell_covariates([rows], kept) if kept else None)

    return in_each_batch(sample, trimmed)
