"""The write-ahead journal: the exchange's only store."""
