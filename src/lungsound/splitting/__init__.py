"""The stage split: which items train, validate and test."""
