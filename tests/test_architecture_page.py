"""docs/architecture.md names files that exist, and an order really takes the path that it gives."""

import re
import subprocess
import sys

from command_line import PATIENCE_SECONDS, REPOSITORY

PAGE = (REPOSITORY / "docs/architecture.md").read_text()
# Run from the source, since compiled functions cannot be traced.
TRACE = """
import sys
from pathlib import Path

sys.path.insert(1, "tests/support")
from journaled_exchange import JournaledExchange

exchange = JournaledExchange(Path(sys.argv[1])).start()
member = exchange.member("FIRM")
terms = f"35=D 21=1 55=XYZ 40=2 44=25.00 60={exchange.timestamp()}"
member.send(f"{terms} 11=S 54=2 38=100")
buy = member.encode(f"{terms} 11=B 54=1 38=300")

def show(frame, event, _):
    if event == "call":
        print("called", frame.f_globals["__name__"], frame.f_code.co_qualname)

sys.setprofile(show)
member.send_bytes(buy)
"""


def test_the_paths_exist():
    paths = re.findall(r"`((?:aemi|exchange|gateways|tests|config)/[\w/.]*)`", PAGE)
    assert paths
    assert [path for path in paths if not (REPOSITORY / path).exists()] == []


def test_an_order_calls_the_functions_in_the_order_given(tmp_path):
    steps = [
        (path.replace("/", "."), function)
        for path, function in re.findall(r"\]\(\.\./(\S+)\.py\) \| `([\w.]+)` \|", PAGE)
    ]
    output = subprocess.check_output(
        [sys.executable, "-c", TRACE, tmp_path], cwd=REPOSITORY, text=True, timeout=PATIENCE_SECONDS
    )
    calls = dict.fromkeys(re.findall(r"^called (\S+) (\S+)$", output, re.M))
    assert len(steps) > 20
    assert [call for call in calls if call in steps] == steps
