"""A fit as the groups of an ArviZ container."""
