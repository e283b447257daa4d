"""Participating contracts."""
