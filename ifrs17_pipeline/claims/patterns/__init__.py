"""Payment patterns: given, or from triangles."""

from ifrs17_pipeline.claims.patterns.selection import given_patterns

__all__ = ["given_patterns"]
