"""Signing a close off: what a lock holds fixed, where a late change falls, and the proof that it still holds."""
