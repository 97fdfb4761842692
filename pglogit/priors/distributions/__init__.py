"""The priors that users write and that fits list, one kind a file."""
