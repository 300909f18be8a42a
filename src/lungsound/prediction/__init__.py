"""Labels new recordings with a saved model."""
