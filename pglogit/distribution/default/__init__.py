"""The default sampler: exact up to large shapes, a block of rows at a time."""
