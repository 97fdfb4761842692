"""What every compiled kernel shares: options, the disk cache and vectorisable functions."""
