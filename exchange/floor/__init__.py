"""The auction market: floor trades, pair-offs, halts, busts and corrections."""
