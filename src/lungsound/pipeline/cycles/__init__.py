"""Stores the items and their audio."""
