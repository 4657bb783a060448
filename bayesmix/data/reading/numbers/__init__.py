"""From cells to numbers: the `notation` of one cell, and what only its column can settle."""
