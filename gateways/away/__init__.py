"""Real away markets, over FIX."""
