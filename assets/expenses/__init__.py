"""The stages of expenses."""
