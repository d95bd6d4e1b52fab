"""FIX connections to real away markets."""
