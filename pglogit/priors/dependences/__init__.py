"""The kinds of dependence among a factor's levels, one a file. They know levels by number."""
