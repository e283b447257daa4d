"""Records that only save work. Any of them can be deleted, and no figure changes."""
