"""Parse a formula, find its names, and evaluate its expressions."""
