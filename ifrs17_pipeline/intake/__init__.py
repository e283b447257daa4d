"""Reads a book's input files into typed frames. One reader serves every input."""
