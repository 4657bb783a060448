"""How the groups may differ from their labelled rows: by a stated drift, or between batches."""
