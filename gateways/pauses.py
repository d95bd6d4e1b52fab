"""The threshold for detecting that this process was paused, as by SIGSTOP or a suspended laptop."""

from typing import Final

# The event loop ticks every 0.1 s, so a gap of more than half a second counts as a pause.
# Written as a literal so that mypyc folds it into the compiled modules that import it.
PAUSE_NS: Final = 500_000_000
