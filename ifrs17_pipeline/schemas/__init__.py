"""One schema for each input and table. Checks, UI metadata, templates and the docs all come from these."""
