"""The one ledger of movements, and the tables that are mappings of it."""
