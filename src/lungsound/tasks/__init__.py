"""A task's targets, decision and scores, in NumPy."""
