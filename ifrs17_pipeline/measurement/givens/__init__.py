"""The ordinary functions that work out what a model's lines are given."""
