"""What `lungsound init` puts in a new project, and how."""
