"""The screen's training."""
