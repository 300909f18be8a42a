"""Trains the screen, on real breathing and on other sounds that are made here."""
