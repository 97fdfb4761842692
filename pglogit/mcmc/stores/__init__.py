"""Rows that are too many for each chain to read alone."""
