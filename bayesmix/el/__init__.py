"""Empirical-likelihood methods: the components differ by an exponential tilt of any shape."""

from bayesmix.data.cross import read_cross
from bayesmix.el.attributable.fit import compound, compound_from_counts
from bayesmix.el.attributable.result import CompoundFit
from bayesmix.el.hypothesis import HypothesisTest
from bayesmix.el.known_shares.genome_scan import GenomeScan, scan
from bayesmix.el.known_shares.planning import score_power, score_sample_size
from bayesmix.el.known_shares.score import score_test
from bayesmix.el.known_shares.score_result import ScoreTest
from bayesmix.el.mixture.fit import tilt
from bayesmix.el.mixture.result import TiltFit

__all__ = [
    "CompoundFit",
    "GenomeScan",
    "HypothesisTest",
    "ScoreTest",
    "TiltFit",
    "compound",
    "compound_from_counts",
    "read_cross",
    "scan",
    "score_power",
    "score_sample_size",
    "score_test",
    "tilt",
]
