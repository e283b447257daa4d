"""Expenses, commissions and the acquisition asset."""
