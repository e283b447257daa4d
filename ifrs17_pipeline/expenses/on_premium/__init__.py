"""Commissions and tax that are calculated on premiums."""
