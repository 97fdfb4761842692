"""The prior times a quadratic log-likelihood: exact given ω, and an approximation without it."""
