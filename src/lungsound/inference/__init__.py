"""The one way from audio to an answer: a backend runs the networks, and NumPy does the rest."""
