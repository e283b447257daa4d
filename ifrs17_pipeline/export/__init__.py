"""The published tables, copied to where a team wants them: whole, or not at all."""
