"""Location-scale families, built in and users' own."""
