"""The stage train: one loop for every method, and its jobs."""
