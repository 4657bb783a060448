"""The model for any groups, columns and priors: its gradient, and the search for its peaks."""
