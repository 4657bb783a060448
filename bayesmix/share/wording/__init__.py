"""A share in words, for every printed result and page."""
