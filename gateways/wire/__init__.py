"""Codecs and the FIX session protocol. Nothing in this package does I/O or reads a clock."""
