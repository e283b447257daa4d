"""Documents that people read, made from the tables of a published close."""
