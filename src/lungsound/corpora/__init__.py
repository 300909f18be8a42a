"""The corpora. Each has a folder and an entry in registry.py, and ends in one table."""
