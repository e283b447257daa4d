"""What the assets work with: the book, the engine that keeps results current, and the warehouse."""
