"""The ledger, and what is mapped from it or set beside it."""
