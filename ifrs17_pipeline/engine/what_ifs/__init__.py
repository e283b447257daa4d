"""What-ifs: a book with some settings or inputs changed. Its root is its own folder, `what_ifs/NAME` in the book."""
