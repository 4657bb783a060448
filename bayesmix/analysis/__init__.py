"""Jobs that run several methods and weigh them against each other."""
