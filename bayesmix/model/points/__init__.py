"""Observations as the points that the likelihood is summed over."""
