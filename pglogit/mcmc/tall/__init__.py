"""Exact Metropolis steps that read few of many rows. docs/subsampling.md has the method."""
