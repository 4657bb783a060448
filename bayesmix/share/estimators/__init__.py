"""The three estimators that a design can call for: the equation, the key and the ratio bound."""
