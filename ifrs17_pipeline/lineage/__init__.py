"""Which columns each column of the warehouse comes from, and how that is known."""
