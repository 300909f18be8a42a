"""From a clip to a network's input: segments, front ends and pictures."""
