"""A user's own study."""
