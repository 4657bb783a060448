"""One file for each kind of source, which it turns into numbered rows of cells."""
