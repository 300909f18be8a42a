"""A run's scores, figures and report."""
