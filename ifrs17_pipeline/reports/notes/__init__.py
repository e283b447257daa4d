"""The notes to the statements."""
