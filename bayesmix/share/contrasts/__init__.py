"""Functions of the mixtures' joint draws: intervals, totals, differences and trends."""
