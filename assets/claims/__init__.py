"""The stages of incurred claims."""
