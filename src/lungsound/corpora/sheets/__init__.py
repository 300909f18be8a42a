"""Reads CSV, TSV, text and xlsx files as people save them."""
