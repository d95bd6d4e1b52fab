"""Small clients for the exchange's own protocols."""
