"""`python -m aemi` is the `aemi` command."""

from aemi.cli import launch

launch()
