"""The rules that scale the default priors to the data."""
