"""Moves, one a file. Each has a state with its settings and scratch, and a function to make it."""
