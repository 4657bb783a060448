"""Foundations that know nothing of mixtures: results, errors, seeds, threads and files."""
