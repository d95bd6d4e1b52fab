"""A private exchange's own process. It ends with its parent, however that ends.

Its first line of input is a configuration's path and the keys that override it. Its one line of
output is `READY`, or the reason why it cannot start.
"""

import json
import os
import signal
import sys
import threading
from pathlib import Path

from aemi.shadowing import prefer_ours

READY = "ready"


def main() -> None:
    from gateways.journal.segments import JournalError
    from gateways.server import process
    from gateways.settings import SettingsError, load_settings
    from gateways.system.logs import start_logging

    path, flags = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    start_logging()
    try:
        settings = load_settings(Path(path), flags)
        process.run(settings, lambda _: print(READY, flush=True))
    except (SettingsError, JournalError, OSError) as error:
        print(error, flush=True)
        sys.exit(str(error))


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    prefer_ours()
    main()
