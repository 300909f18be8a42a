"""All of params.yaml at once. Each stage's package has the schema of its own sections."""
