"""AEMI_SEEDS chooses the seeds of a long run, as one or as a range: AEMI_SEEDS=1-1000."""

import os


def seeds(quick):
    """Those that are asked for, or else the quick range."""
    first, _, last = os.environ.get("AEMI_SEEDS", quick).partition("-")
    return range(int(first), int(last or first) + 1)
