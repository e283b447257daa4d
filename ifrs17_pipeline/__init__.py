"""An open IFRS 17 close engine."""
