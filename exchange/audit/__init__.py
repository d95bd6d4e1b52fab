"""Checks a stream of events against the rules, with none of the matching code."""
