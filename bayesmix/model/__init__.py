"""Location-scale families, the three-sample likelihood and EM."""
