"""The transfer methods. Each has a file and an entry in registry.py."""
