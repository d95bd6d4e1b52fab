"""Prices, orders, commands, events and settings: the words that every other part speaks."""
