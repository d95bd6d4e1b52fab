"""The instructions that a message takes, which do not move with the machine's noise."""

import json
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from figures import Figure, WrongAnswers
from fix_answers import checked_reports
from fix_flows import PLAIN, REAL, Style, write_flow
from order_flow import aapl
from venues import AAPL_SETTINGS, HOUR_S, VENUE

from gateways.fix.member_connection import TURN_SIZE
from gateways.server.active import GC_THRESHOLDS
from memory_exchange import START_NS

COUNTED_RUN = Path(__file__).with_name("counted_run.py")
# Each run must start as the others do, so none may leave compiled source for the next.
REPEATABLE = {"PYTHONHASHSEED": "0", "PYTHONDONTWRITEBYTECODE": "1"}
# The exchange's clock moves a millisecond a read, and must stay near the flow's SendingTime.
READS_MAX = 100_000


class Case(NamedTuple):
    folder: str
    title: str
    style: Style
    laps: float
    is_singly: bool = False
    at_most: int | None = None
    rules: str = "aemi"


CASES = [
    Case("aapl", "Instructions a message, AAPL flow", PLAIN, 3, at_most=24_000),
    Case("real", "Instructions a message, as real clients write it", REAL, 3),
    Case("singly", "Instructions a message, in batches of one", PLAIN, 0.25, is_singly=True),
    Case("price_time", "Instructions a message, price-time rules", PLAIN, 3, rules="price_time"),
]


def instructions(bench):
    """Instructions a message, counted by valgrind, with no sockets."""
    if not shutil.which("valgrind"):
        raise OSError("valgrind is not installed: apt-get install valgrind")
    lap = aapl(bench.file)
    with TemporaryDirectory() as temporary, ThreadPoolExecutor(os.cpu_count()) as pool:
        root, counts = bench.keep or Path(temporary), []
        for case in CASES[:1] if bench.is_headline else CASES:
            size = bench.scaled(case.laps * len(lap))
            size = min(size, READS_MAX) if case.is_singly else size
            flow = write_flow(lap, size, case.style, START_NS)
            prepare(root / case.folder, flow.logon, flow.requests, case.is_singly, case.rules)
            counts.append((case, flow, pool.submit(_count, root / case.folder)))
        prepare(root / "none", flow.logon, [], False)
        start_up = pool.submit(_count, root / "none").result()
        figures = []
        for case, flow, count in counts:
            each = (count.result() - start_up) / len(flow.requests)
            checked_reports(flow, answers_in(root / case.folder))
            figures.append(Figure(case.title, each, "instructions", at_most=case.at_most))
    return figures


def prepare(folder, logon, requests, is_singly, rules="aemi"):
    """Writes what `counted_run.py` reads. A read is one request, or all that a turn takes."""
    data = b"".join(requests)
    sizes = map(len, requests) if is_singly else [TURN_SIZE for _ in range(0, len(data), TURN_SIZE)]
    plan = {
        "settings": {"fix": {"comp_id": VENUE}, "symbols": [AAPL_SETTINGS | {"rules": rules}]},
        "gc_thresholds": GC_THRESHOLDS,
        "read_sizes": [len(logon), *sizes],
    }
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "plan.json").write_text(json.dumps(plan))
    (folder / "requests").write_bytes(logon + data)


def answers_in(folder):
    """Returns what `counted_run.py` sent after its Logon, in chunks."""
    data = (folder / "answers").read_bytes()
    start = data.find(b"\x0110=") + len(b"\x0110=000\x01")
    return [data[place : place + TURN_SIZE] for place in range(start, len(data), TURN_SIZE)]


def _count(folder):
    """Returns all the instructions of one run, from the interpreter's start."""
    profile = folder / "cachegrind.out"
    valgrind = ["valgrind", "-q", "--tool=cachegrind", "--cache-sim=no"]
    finished = subprocess.run(
        [*valgrind, f"--cachegrind-out-file={profile}", sys.executable, COUNTED_RUN, folder],
        env=os.environ | REPEATABLE,
        capture_output=True,
        text=True,
        timeout=HOUR_S,
    )
    if finished.returncode:
        raise WrongAnswers(f"the counted run failed:\n{finished.stdout}{finished.stderr}")
    return int(re.search(rb"^summary: (\d+)", profile.read_bytes(), re.MULTILINE)[1])
