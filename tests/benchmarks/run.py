"""Measures AEMI's speed and size, each figure against a peer in the same run.

Journals are written under TMPDIR, so the figure for sync = "always" means something only if that
is on a disk. To add a row, write a function from a `Bench` to `Figure`s, and list it here.
"""

import argparse
import os
import platform
import re
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))

from core_alone import core
from endurance import restart, soak
from figures import Bench, WrongAnswers, markdown
from growth import growth
from instructions import instructions
from pauses import flood, latency, tail
from round_trip import round_trip
from scaling import crowded_level, deep_book, etf, sessions, symbols
from scaling_out import jetstream, partitions
from subscribed import subscriber
from throughput import real_clients, throughput
from venues import isolate_network

from aemi.cli.common import version
from aemi.load.targets import LoadError
from command_line import AAPL_FILE, SHARED
from exchange.scenarios.lobster import LobsterError

USUAL = [
    throughput,
    real_clients,
    instructions,
    round_trip,
    core,
    etf,
    deep_book,
    crowded_level,
    symbols,
    sessions,
    subscriber,
    latency,
    tail,
    flood,
    jetstream,
    partitions,
]
ONLY_WHEN_NAMED = [growth, soak, restart]
HEADLINE = [throughput, real_clients, instructions, round_trip, core, tail, deep_book]
WITH_ORDERMATCH = {throughput, real_clients, round_trip}
ROWS = {row.__name__: row for row in USUAL + ONLY_WHEN_NAMED}


def main():
    arguments = read_arguments()
    rows = [ROWS[name] for name in arguments.rows] or (HEADLINE if arguments.headline else USUAL)
    if WITH_ORDERMATCH.intersection(rows):
        isolate_network()
    bench = Bench(
        arguments.file,
        arguments.rounds,
        arguments.scale,
        arguments.minutes,
        arguments.only,
        arguments.headline,
        arguments.keep,
    )
    figures, failures = [], []
    for row in rows:
        print(f"{row.__name__} ...", end=" ", file=sys.stderr, flush=True)
        started = time.monotonic()
        try:
            measured = row(bench)
        except (WrongAnswers, LoadError, LobsterError, OSError, ImportError) as error:
            failures.append(f"{row.__name__} was not measured: {error}")
        else:
            figures += measured
            if row is growth:
                failures += [
                    f"{figure.measure} grows faster than its job: {figure.judged():.1f} times"
                    for figure in measured
                    if figure.is_missed()
                ]
        print(f"{time.monotonic() - started:.0f} s", file=sys.stderr)
    scale = "" if bench.scale == 1 else f", at {bench.scale:g} of the full size"
    print(f"\n{markdown(figures)}\n\n{machine()} Medians of {bench.rounds} rounds{scale}.")
    sys.exit("\n".join(failures) or None)


def read_arguments():
    listed = [
        f"  {name:15}{row.__doc__}{' Only when named.' * (row in ONLY_WHEN_NAMED)}"
        for name, row in ROWS.items()
    ]
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(["rows:", *listed]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("rows", nargs="*", metavar="ROW")
    parser.add_argument("--headline", action="store_true", help="only the headline figures")
    parser.add_argument("--file", type=Path, default=SHARED / AAPL_FILE, help="a LOBSTER file")
    parser.add_argument("--rounds", type=int, help="of each side (default: 3; --headline: 10)")
    parser.add_argument("--scale", type=float, default=1, help="of sizes and rates (default: 1)")
    parser.add_argument("--minutes", type=float, default=10, help="of the soak (default: 10)")
    parser.add_argument("--only", default="", metavar="TEXT", help="of growth: lines with TEXT")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="of instructions: its files")
    arguments = parser.parse_intermixed_args()
    if arguments.rounds is None:
        arguments.rounds = 10 if arguments.headline else 3
    if unknown := [name for name in arguments.rows if name not in ROWS]:
        parser.error(f"there is no row {unknown[0]!r}; choose from {', '.join(ROWS)}")
    if not (arguments.rounds >= 1 and arguments.scale > 0 and arguments.minutes >= 0.01):
        parser.error("--rounds must be 1 or more, --scale above 0, and --minutes 0.01 or more")
    return arguments


def machine():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"AEMI {version()}, Python {platform.python_version()}, Linux {platform.release()}; "
        f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}, "
        f"{memory:.0f} GiB."
    )


if __name__ == "__main__":
    main()
