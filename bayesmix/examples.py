"""Small data sets that ship with the package."""

from bayesmix.data.examples import anderson, penguins, penguins_table, penguins_true_share

__all__ = ["anderson", "penguins", "penguins_table", "penguins_true_share"]
