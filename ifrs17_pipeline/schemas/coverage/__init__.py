"""Remaining coverage."""
