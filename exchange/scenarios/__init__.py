"""Scenarios and LOBSTER files: reading them, and playing them in virtual time."""

import sys

from exchange.scenarios import event_list

# Stored pickles of `Events` name its module by this path.
sys.modules[f"{__name__}.account"] = event_list
