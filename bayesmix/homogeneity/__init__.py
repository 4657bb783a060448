"""The test of whether the groups differ: its statistic, calibration, permutation and verdict."""
