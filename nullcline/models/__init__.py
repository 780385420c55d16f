"""What a model is: its expressions, its file format, and the catalogue of papers."""
