"""The training loop, and all that a job needs."""
