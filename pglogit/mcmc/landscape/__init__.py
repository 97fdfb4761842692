"""The look before sampling: other modes, shelves and long tails, and stations on them."""
