"""From draws to answers: ArviZ, summaries, predictions, plots and files."""
