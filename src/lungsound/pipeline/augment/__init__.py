"""Waveform copies, effects on batches, and mixup."""
