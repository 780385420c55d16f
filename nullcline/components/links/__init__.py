"""The state of a page, as its link carries it.

Keys that choose a view hold a full stop, and their special values a hyphen. No model's name can.
"""
