"""Saving a venue, loading one, and rebuilding a symbol from its recorded events."""
