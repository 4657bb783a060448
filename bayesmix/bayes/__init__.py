"""The posterior, and the homogeneity test built on it."""
