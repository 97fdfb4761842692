"""A design and its rows as plain data, for a saved fit."""
