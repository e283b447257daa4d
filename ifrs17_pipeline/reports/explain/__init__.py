"""The way from a statement line down to the input rows behind it."""
