"""The checks that follow every fit, and what they tell the user."""
