"""Random streams, the standard laws, and working space for blocks of draws."""
