"""From spectrograms to features."""
