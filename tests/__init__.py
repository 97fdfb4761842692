"""A regular package, so that a stray top-level `tests` of some dependency cannot shadow it."""
