"""Empirical-likelihood methods: the components differ by an exponential tilt of any shape."""

from bayesmix.data.cross import read_cross
from bayesmix.el.compound_fit import compound, compound_from_counts
from bayesmix.el.genome_scan import scan
from bayesmix.el.known_shares import score_test
from bayesmix.el.planning import score_power, score_sample_size
from bayesmix.el.tilt_fit import tilt

__all__ = [
    "compound",
    "compound_from_counts",
    "read_cross",
    "scan",
    "score_power",
    "score_sample_size",
    "score_test",
    "tilt",
]
