"""A stage computed a few portfolios at a time, for workers to share."""
