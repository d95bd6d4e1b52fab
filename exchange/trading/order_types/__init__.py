"""The order types, one module for each."""
