"""The checks that a user asks for: predictive draws and cross-validation."""
