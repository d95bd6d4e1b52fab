"""The `aemi` command. Each verb imports what it needs only when it runs, so all start quickly."""
