"""Fetches inputs from databases and stores into snapshots under `inputs/`, which are then files like any other."""
