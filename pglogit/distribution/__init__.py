"""The Pólya-Gamma distribution."""
