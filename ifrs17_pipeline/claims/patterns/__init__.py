"""Payment patterns: given, or from triangles."""
