"""Segments and spectra, in NumPy."""
