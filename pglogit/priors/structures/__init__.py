"""The kinds of structure among a factor's levels, one a file. They know levels by number."""
