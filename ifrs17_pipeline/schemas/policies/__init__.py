"""Policy and claim records."""
