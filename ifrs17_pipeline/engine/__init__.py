"""What a stage may read of a book, which results are stale, and how they are brought up to date."""
