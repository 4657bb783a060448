"""Samplers of the posterior. Most are chosen by name; these two also take settings."""

from bayesmix.samplers.abc import ABC
from bayesmix.samplers.nuts import PyMC

__all__ = ["ABC", "PyMC"]
