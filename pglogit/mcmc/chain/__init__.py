"""The state of one chain, its tuning, and its record of draws."""
