"""What is done to an input's rows once all of its files are read."""
