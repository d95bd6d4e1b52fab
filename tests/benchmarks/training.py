"""Plays synthetic flow through a build that records a profile, for `make wheel`.

python tests/benchmarks/training.py PROFILE_FOLDER

It uses every mix of `aemi load` and every version of FIX, flat out and one order at a time. It does
not use the recorded flow on which the benchmarks are measured.
"""

import subprocess
import sys
from itertools import cycle
from pathlib import Path

from aemi import PrivateExchange
from aemi.load.flows import MIXES
from gateways.wire.fix.dictionary import BEGIN_STRINGS

CONFIG = """
symbols = [
    { name = "XYZ", last = "100.00", specialist = "none" },
    { name = "FUND", last = "50.00", kind = "etf" },
]
"""
PACES = [["--messages", "60000"], ["--messages", "3000", "--window", "1"]]


def train():
    with PrivateExchange(CONFIG) as exchange:
        venue = ["--port", str(exchange.fix.port), "--target", exchange.comp_id]
        symbols = ["--symbol", "XYZ:100.00", "--symbol", "FUND:50.00"]
        for mix, version in zip(MIXES, cycle(BEGIN_STRINGS)):
            for pace in PACES:
                flow = ["--mix", mix, "--fix-version", version, *pace]
                command = [sys.executable, "-P", "-m", "aemi", "load", *venue, *symbols, *flow]
                subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    train()
    if not any(Path(sys.argv[1]).rglob("*.gcda")):
        sys.exit("No profile was recorded. `make wheel` needs GCC on Linux; use `pip wheel .`")
