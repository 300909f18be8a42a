"""Studies and comparisons, on top of DVC's experiments."""
