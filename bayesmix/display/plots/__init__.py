"""Pictures of results. The public names are in `bayesmix.plots`."""
