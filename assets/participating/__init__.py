"""The stages of participating contracts."""
