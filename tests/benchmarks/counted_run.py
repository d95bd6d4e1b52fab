"""Feeds prepared bytes to the gateways, the journal and both feeds, with no socket or thread.

python tests/benchmarks/counted_run.py FOLDER

This is the program whose instructions are counted, so it does little else. `instructions.py` writes
the folder's `plan.json` and `requests`, and checks the `answers` that this leaves there.
"""

import gc
import json
import operator
import os
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))

from exchange.model.times import MILLISECOND
from gateways.fix.member_connection import MemberConnection
from gateways.system.clock import Clock
from journaled_exchange import JournaledExchange


class CountedExchange(JournaledExchange):
    """Its clock and its feeds' sender are built-in functions, as the server's are."""

    # It takes a packet and an address, and does nothing with them.
    sendto = operator.is_

    def clock(self):
        return Clock(partial(getattr, self, "now_ns"))


class FileTransport:
    """Writes to a file as if to a socket that is never full, with only built-in functions."""

    # These give 0 and False.
    get_write_buffer_size, is_closing = int, bool

    def __init__(self, file):
        self.write = file.write

    def ignore(self, *_):
        pass

    get_extra_info = set_write_buffer_limits = pause_reading = resume_reading = ignore


def play(folder, journal_folder):
    plan = json.loads((folder / "plan.json").read_text())
    exchange = CountedExchange(journal_folder, **plan["settings"]).start()
    with (
        (folder / "requests").open("rb", buffering=0) as requests,
        (folder / "answers").open("wb", buffering=0) as answers,
    ):
        connection = MemberConnection(exchange.acceptor)
        connection.connection_made(FileTransport(answers))
        gc.collect()
        gc.freeze()
        gc.set_threshold(*plan["gc_thresholds"])
        for data in map(requests.read, plan["read_sizes"]):
            exchange.now_ns += MILLISECOND
            connection.data_received(data)
            exchange.settle()
    return exchange


if __name__ == "__main__":
    with TemporaryDirectory() as journal_folder:
        # Kept until the exit, which frees nothing: a server would still be running.
        exchange = play(Path(sys.argv[1]), Path(journal_folder))
    os._exit(0)
