"""The rows, and the few sums over them that are all that a sweep asks for."""
