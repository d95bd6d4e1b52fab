"""The load-test harness, for this or any FIX venue."""
