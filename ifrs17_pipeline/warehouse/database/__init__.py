"""`ifrs17.duckdb`. It holds its own copy of every table, so the one file can be moved or handed on."""
