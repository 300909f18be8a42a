"""The stage cycles, and the one way in for audio: decoding, resampling and filtering."""
