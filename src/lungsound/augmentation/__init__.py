"""The stage augment, which copies waveforms, and the effects on training batches."""
