"""The continuous market: what happens to orders and quotes while auto-ex is on."""
