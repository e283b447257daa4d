"""From accident years to issue years and groups."""
