"""The load-test harness behind `aemi load`, for AEMI or any other FIX venue."""
