"""The order book: price levels, their indexes, and the order of priority within a level."""
