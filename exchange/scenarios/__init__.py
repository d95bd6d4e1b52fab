"""Driving a venue from a file, in virtual time."""
