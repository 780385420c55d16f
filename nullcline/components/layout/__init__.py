"""Dash layouts. They hold no state: the browser fills them from the link."""
