"""Members' quotes, and the quote that the exchange publishes (Rule 123-AEMI)."""
