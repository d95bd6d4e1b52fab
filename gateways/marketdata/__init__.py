"""The public feeds."""
