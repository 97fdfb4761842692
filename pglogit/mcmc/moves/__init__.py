"""Moves, one a file. Each takes a chain and leaves its posterior invariant."""
