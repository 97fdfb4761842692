"""What a fit knows of its terms, and the matrices that they give on any rows."""
