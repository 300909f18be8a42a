"""Named sets of params, and how they are written into params.yaml."""
