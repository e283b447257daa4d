"""The ledger, and the stages that map it."""
