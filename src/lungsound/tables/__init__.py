"""CSV, xlsx and label files as rows, and the ids and paths in them."""
