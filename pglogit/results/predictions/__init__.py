"""What a fit predicts for each row."""
