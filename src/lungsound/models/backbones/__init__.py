"""The backbones. Each has a file and an entry in registry.py."""
