"""Models as text and files, in both directions."""
