"""Published layouts that an input may come in. Each module declares `Layout`s."""
