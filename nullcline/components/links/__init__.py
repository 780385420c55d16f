"""The state of a page, as its link carries it."""
