"""Participants that the exchange plays itself. They act through ordinary commands."""
