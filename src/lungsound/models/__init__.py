"""What a saved model is, and where weights come from. It needs no torch."""
