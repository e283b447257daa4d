"""Fetches inputs from databases and stores into snapshots under `fetched/`, which are then files like any other."""
