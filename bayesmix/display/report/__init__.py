"""Results as HTML: a page to send to a colleague, and a table for Jupyter."""
