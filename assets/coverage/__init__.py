"""The stages of remaining coverage."""
