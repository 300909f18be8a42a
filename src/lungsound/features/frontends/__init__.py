"""The front ends. Each has an entry in registry.py."""
