"""The exhibits that say why the result is what it is, against what, and what comes next."""
