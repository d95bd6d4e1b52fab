"""Members' passwords, tokens and rate limits, which the FIX port and the API share."""
