"""The auction market: what the specialist and the crowd do by hand."""
