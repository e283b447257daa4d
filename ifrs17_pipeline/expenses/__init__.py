"""Expenses: from the general ledger to the groups."""
