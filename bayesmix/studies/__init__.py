"""Simulation studies: run a design of your own, or check a method on your labelled data."""

from bayesmix.studies.engine.design import Cell, Study
from bayesmix.studies.engine.results import StudyResult
from bayesmix.studies.engine.runner import run
from bayesmix.studies.planning.grid import power
from bayesmix.studies.planning.result import PowerResult
from bayesmix.studies.resampling import coverage

__all__ = ["Cell", "PowerResult", "Study", "StudyResult", "coverage", "power", "run"]
