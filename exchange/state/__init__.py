"""The state that the rules read and change: one `Post` for each symbol, and the shared `Ledger`."""
