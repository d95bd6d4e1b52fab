"""The write-ahead journal, which is the exchange's only persistent store."""
