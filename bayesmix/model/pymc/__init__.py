"""A family's model in PyMC, which is slow to import: nothing loads this folder until asked."""
