"""`lungsound score`: a saved model on any corpus or table."""
