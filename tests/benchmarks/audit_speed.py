"""Writes a journal of plain orders over a book of a given depth, and times the verbs that read it.

python tests/benchmarks/audit_speed.py [COMMANDS] [RESTING_ORDERS]
"""

import os
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))

import stored
from exchange.engine import Engine
from exchange.model.command_syntax import parse_line
from exchange.model.commands import Cancel, NewOrder, Restate
from gateways.journal.files import Journal
from gateways.marketdata.tape import TapeEncoder
from gateways.wire.journal_records import Mark, Record
from gateways.wire.mold import Channel

BATCH = 50


def commands(count, resting):
    random = Random(1)
    yield from (Restate(), parse_line("symbol XYZ specialist=none tolerances=false last=500"))
    for n in range(resting):
        yield NewOrder(f"R{n}", "DEEP", "buy", 100, 4_990_000 - n % 20_000 * 100)
    for n in range(count // 2):
        side, price = random.choice(["buy", "sell"]), 5_000_000 + random.randint(-5, 5) * 100
        yield NewOrder(f"O{n}", f"M{n % 5}", side, random.randint(1, 5) * 100, price)
        yield Cancel(f"O{n - 20}", f"M{n % 5}")


def write(folder, count, resting):
    engine, channel, entries, events = Engine(), Channel("T", 1), [], 0
    tape = TapeEncoder(engine, channel)
    with closing(Journal(folder)) as journal:
        journal.open_for_writing()
        for command in commands(count, resting):
            caused = engine.apply(command, engine.now_ns + 1_000)
            tape.on_events(caused)
            entries.append((engine.now_ns, command, caused))
            if len(entries) == BATCH:
                first = channel.first_untaken
                mark = Mark("tape", "T", 0, first, channel.next, 0, channel.take())
                stored.append(journal, Record(entries, [mark]))
                events += sum(len(entry_events) for _, _, entry_events in entries)
                entries = []
    return events


def main(count=400_000, resting=1_000):
    with TemporaryDirectory() as folder:
        events = write(Path(folder), count, resting)
        print(f"{events:,} events")
        exports = [f"export {kind}" for kind in ("trades", "orders", "positions", "events")]
        for verb in ["audit", "explain O1000", *exports]:
            name, *rest = verb.split()
            started = time.perf_counter()
            line = [Path(sys.executable).with_name("aemi"), name, folder, *rest]
            child = subprocess.Popen(line, stdout=subprocess.DEVNULL)
            _, status, used = os.wait4(child.pid, 0)
            seconds, busy = time.perf_counter() - started, used.ru_utime + used.ru_stime
            print(f"{verb:18} exit {status}  {seconds:5.1f} s  {events / busy:9,.0f} a CPU second")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
