"""Reads the label files of annotation tools, for training and prediction alike."""
