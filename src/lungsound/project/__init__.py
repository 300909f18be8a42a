"""Makes a project, and checks that its scores reproduce."""
