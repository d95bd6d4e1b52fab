"""Messages a second over FIX: AEMI against QuickFIX's ordermatch, on the same real order flow.

Each run starts every venue afresh and sends each the same bytes, as fast as it takes them. The
venues must report the same fills and cancels. Journals are written under TMPDIR, so the figure
for sync = "always" means something only if that is on a disk.
"""

import argparse
import sys
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))

from firehose import WrongAnswers, drive
from order_flow import encode, read_commands
from venues import ORDERMATCH, aemi_serve, isolate_network, ordermatch

from command_line import AAPL_FILE, SHARED, aemi

PEER = "QuickFIX ordermatch"
VENUES = {
    PEER: ordermatch,
    'AEMI, sync = "interval"': partial(aemi_serve, sync="interval"),
    'AEMI, sync = "always"': partial(aemi_serve, sync="always"),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=SHARED / AAPL_FILE)
    parser.add_argument("--runs", type=int, default=5, help="for each venue (default: 5)")
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    if not arguments.file.is_file():
        parser.error(f"{arguments.file} is not there; name a LOBSTER message file")
    if not ORDERMATCH.is_file():
        sys.exit("ordermatch is not installed: apt-get install libquickfix-doc libquickfix17")
    isolate_network()

    commands = read_commands(arguments.file)
    print(aemi("--version").stdout.strip())
    print(f"{len(commands):,} orders and cancels; median of {arguments.runs} runs\n", flush=True)
    report(measure(commands, arguments.runs))


def measure(commands, count):
    """The venues take turns, so that a busy spell on the machine slows them all."""
    runs = {name: [] for name in VENUES}
    for _ in range(count):
        flow = encode(commands)
        for name, venue in VENUES.items():
            try:
                with TemporaryDirectory() as folder, venue(Path(folder)) as address:
                    run = drive(address, flow)
            except (WrongAnswers, OSError) as error:
                sys.exit(f"{name}: {error}")
            runs[name].append(run)
            if run.reports != runs[PEER][0].reports:
                sys.exit(f"{name} did not report the same fills and cancels as {PEER}")
    return runs


def report(runs):
    peer_rate = median(run.messages_per_second for run in runs[PEER])
    print(f"{'':24}{'messages/s':>12}{'slowest':>10}{'fastest':>10}{'ratio':>8}{'client CPU':>12}")
    for name, venue_runs in runs.items():
        rates = [run.messages_per_second for run in venue_runs]
        cpu_share = median(run.client_cpu_share for run in venue_runs)
        print(
            f"{name:24}{median(rates):12,.0f}{min(rates):10,.0f}{max(rates):10,.0f}"
            f"{median(rates) / peer_rate:8.2f}{cpu_share:12.0%}"
        )


if __name__ == "__main__":
    main()
