"""Text, plots and the HTML report, as functions of results."""
