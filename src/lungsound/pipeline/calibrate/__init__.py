"""Spectrum correction between devices."""
