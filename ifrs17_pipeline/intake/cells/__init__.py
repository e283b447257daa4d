"""From a table of cells, under the user's own headers and codes, to the values of an input's columns."""
