"""Maximising and profiling an empirical likelihood, for all three methods."""
