"""In a compiled build, no module that an order passes through runs interpreted."""

import os
import subprocess
import sys
import tomllib
from collections import Counter
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES

import pytest

from aemi import events
from command_line import PATIENCE_SECONDS, REPOSITORY
from journaled_exchange import JournaledExchange

PATTERNS = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["tool"]["aemi"]["compiled"]
HOT_MODULES = sorted(
    ".".join(path.relative_to(REPOSITORY).with_suffix("").parts)
    for pattern in PATTERNS
    for path in REPOSITORY.glob(pattern)
)
ORDERS = 100
DEEPLY_NESTED = """
from aemi import NewOrder, Venue

venue, history = Venue(), None
venue.submit("symbol XYZ specialist=none")
for number in range(1_000):
    history = venue.submit(NewOrder(str(number), "ME", "buy", 100, 250_000)), history
del history, venue
"""


def interpreted(modules):
    suffixes = tuple(EXTENSION_SUFFIXES)
    return [name for name in modules if not import_module(name).__file__.endswith(suffixes)]


compiled_build = pytest.mark.skipif(
    interpreted(HOT_MODULES) == HOT_MODULES, reason="this whole build is interpreted"
)


def test_every_pattern_names_a_module():
    assert [each for each in PATTERNS if not list(REPOSITORY.glob(each))] == []


@compiled_build
def test_every_listed_module_is_compiled():
    assert interpreted(HOT_MODULES) == []


@compiled_build
def test_no_interpreted_function_runs_for_each_order(tmp_path, cleanup):
    """This finds a hot module that is missing from the list, as after a move or a split."""
    exchange = JournaledExchange(tmp_path).start()
    cleanup.callback(exchange.kill)
    member = exchange.member("FIRM")
    requests = [
        request
        for n in range(ORDERS)
        for request in (
            f"35=D 11=B{n} 21=1 55=XYZ 54=1 38=300 40=2 44=25.00",
            f"35=G 11=R{n} 41=B{n} 21=1 55=XYZ 54=1 38=200 40=2 44=25.00",
            f"35=D 11=S{n} 21=1 55=XYZ 54=2 38=100 40=2 44=25.00",
            f"35=F 11=C{n} 41=R{n} 55=XYZ 54=1",
        )
    ]
    batch = b"".join(member.encode(f"{request} 60={exchange.timestamp()}") for request in requests)
    calls = Counter()

    def count_call(frame, event, _):
        module = frame.f_globals.get("__name__", "")
        if event == "call" and module.startswith(("exchange.", "gateways.")):
            calls[f"{module}.{frame.f_code.co_name}"] += 1

    sys.setprofile(count_call)
    try:
        member.wire.put(batch)
        exchange.settle()
    finally:
        sys.setprofile(None)
    assert len(exchange.recorded(events.Cancelled)) == ORDERS
    assert len(exchange.recorded(events.Filled)) == 2 * ORDERS
    # Work that is done once for a batch may be interpreted.
    assert {name: count for name, count in calls.items() if count >= ORDERS} == {}


@compiled_build
def test_freeing_deeply_nested_events_leaves_the_heap_sound(tmp_path):
    """The debugging allocator aborts if an object with no header is put in CPython's trashcan."""
    command, checked = [sys.executable, "-c", DEEPLY_NESTED], os.environ | {"PYTHONMALLOC": "debug"}
    assert subprocess.call(command, cwd=tmp_path, env=checked, timeout=PATIENCE_SECONDS) == 0
