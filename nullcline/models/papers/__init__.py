"""The papers, a folder each, and the code that reads such folders."""
