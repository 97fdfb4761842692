"""From rows and priors to chains that stand near the mode."""
