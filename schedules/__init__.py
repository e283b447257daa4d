"""Jobs, and the ways in which they are started."""
