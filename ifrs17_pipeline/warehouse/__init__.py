"""Stored results: their files, their lineage, and the database that publishes them."""
