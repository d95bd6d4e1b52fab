"""Codecs, and the FIX session. Bytes go in and come out; nothing here does I/O or reads a clock."""
