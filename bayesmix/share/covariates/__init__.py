"""Covariates that move the measurement, and weights that follow known totals of covariates."""
