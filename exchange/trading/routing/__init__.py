"""Order protection: routing to away markets, and taking their answers (Rule 126A-AEMI)."""
