"""What recorded events come to: the story of an order or a trade, and tables of them."""
