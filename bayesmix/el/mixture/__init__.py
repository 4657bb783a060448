"""Qin's share of a mixture, given a labelled sample of each group."""
