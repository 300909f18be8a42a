"""Checks and fetches every input."""
