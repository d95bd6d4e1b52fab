"""The test kit: a private exchange for one test, and the pytest plugin that gives it."""
