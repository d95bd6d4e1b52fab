"""The `aemi` script of the environment that runs the tests."""

import subprocess
import sys
import time
from pathlib import Path

AEMI = Path(sys.executable).with_name("aemi")
REPOSITORY = Path(__file__).resolve().parents[2]
SHARED = REPOSITORY.parent / "shared"
AAPL_FILE = "data/AAPL_2012-06-21_0930-1000_messages.csv"

# How long to wait for what should happen. Only a failing test waits this long.
PATIENCE_SECONDS = 60


def aemi(*arguments):
    """Runs one command to its end."""
    return subprocess.run(
        [AEMI, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )


def cause(finished):
    """The one line with which a failed command explains itself."""
    assert finished.returncode > 0, finished
    assert "Traceback" not in finished.stdout + finished.stderr, finished.stderr
    lines = finished.stderr.splitlines()
    assert len(lines) == 1, finished.stderr
    return lines[0]


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.02)
    return result
