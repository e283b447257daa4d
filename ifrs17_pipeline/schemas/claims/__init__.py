"""Incurred claims."""
