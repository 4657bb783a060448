"""Checks of a mixture against its labelled rows. What they find widens the interval."""
