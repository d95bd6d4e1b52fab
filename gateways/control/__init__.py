"""The HTTP control API, and the web console that uses it."""
