"""GroupDraws as functions of fixed normal numbers, and the constraints that make them shares."""
