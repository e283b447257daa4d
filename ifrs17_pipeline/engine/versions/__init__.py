"""The published versions of a close: reading one back, comparing two, and removing old ones."""
