"""Scores: what turns a row's measurements into evidence for each group."""
