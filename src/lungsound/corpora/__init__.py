"""Corpus readers, each ending in the same table; tasks; splits."""
