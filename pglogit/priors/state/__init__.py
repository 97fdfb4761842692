"""The priors as the sampler holds them: compiled densities and conditional draws."""
