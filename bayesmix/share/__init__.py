"""The distribution-free share."""
