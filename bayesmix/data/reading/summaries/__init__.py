"""Rows of means and totals: `captions` finds candidates, `search` judges, `removal` acts."""
