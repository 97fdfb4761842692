"""Read the user's data: columns of any library, their labels, and the row data."""
