"""Paid and unpaid claims at the close, before they are allocated to groups."""
