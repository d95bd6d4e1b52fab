"""Order protection: routing to away markets, and handling their answers (Rule 126A-AEMI)."""
