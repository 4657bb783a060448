"""EM, and the local maxima that it finds."""
