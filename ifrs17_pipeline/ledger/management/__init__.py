"""Sets the statements against the plan, and divides the service result for its ratios."""
