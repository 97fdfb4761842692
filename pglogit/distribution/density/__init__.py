"""The density, the distribution function and the quantiles."""
