"""`regress`: the log odds of each group as a linear function of covariates."""
