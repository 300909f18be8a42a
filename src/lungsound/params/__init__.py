"""The typed schema of params.yaml: one file per section."""
