"""What goes with each row beside its measurements: how it was drawn, and its covariates."""
