"""Choose the moves of a sweep, and tune them."""
