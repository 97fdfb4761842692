"""How a fit is stored, in a file or a pickle, by this release and by earlier ones."""
