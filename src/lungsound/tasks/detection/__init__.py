"""Finding crackles and wheezes in a whole recording, from an answer for each frame."""
