"""The transfer methods."""
