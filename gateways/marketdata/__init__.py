"""The public market data feed: the tape and depth channels, and their recovery services."""
