"""Market data, and the curves that are made of it."""
