"""Qin and Leung's attributable fraction, given one labelled sample with zeros."""
