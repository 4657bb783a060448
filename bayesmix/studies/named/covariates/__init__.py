"""Studies of regression, adjustment and standardising."""
