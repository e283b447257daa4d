"""Benchmarks on seeded synthetic books: `python -m benchmarks [NAME ...]`."""
