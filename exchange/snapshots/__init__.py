"""Saving an engine, loading one, and summing up a symbol from its recorded events."""
