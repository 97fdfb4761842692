"""Run chains on threads."""
