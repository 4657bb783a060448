"""What a `Sample` is built from: checked rows, merged into cells that were drawn alike."""
