"""Learn a design from the rows of a fit, and replay it on new ones."""
