"""One file per panel: each turns a state into figures and text."""
