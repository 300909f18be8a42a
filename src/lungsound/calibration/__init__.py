"""The stage calibrate: spectrum correction between recording devices."""
