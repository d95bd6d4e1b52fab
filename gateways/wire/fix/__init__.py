"""FIX: framing, validation, writing and the session layer."""
