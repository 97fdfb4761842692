"""The draws under the names that users see, with their summaries and diagnostics."""
