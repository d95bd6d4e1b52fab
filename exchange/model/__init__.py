"""The data types that every other package shares: prices, orders, commands, events, settings."""
