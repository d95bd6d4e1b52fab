"""A plain modern market, for symbols with `rules = "price_time"`."""
