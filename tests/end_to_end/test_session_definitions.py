"""QuickFIX's acceptance definitions for the FIX 4.2 session layer."""

import subprocess
import sys

import pytest

# The definitions that wait for real heartbeats each run by themselves.
SLOW = ["4a_NoDataSentDuringHeartBtInt", "6_SendTestRequest"]
SHARES = 3


@pytest.fixture
def definitions(shared):
    found = {file.stem: file for file in sorted(shared.glob("data/quickfix/fix42/*.def"))}
    assert len(found) == 58
    return found


@pytest.fixture
def play(shared, serve):
    exchange = serve(
        fix={"comp_id": "ISLD", "strict": True, "guests": False},
        members=[{"name": name, "reset_on_logon": True} for name in ("TW42", "TW44", "TW50SP2")],
    )
    _, port = exchange.address("fix")

    def play(files):
        command = [sys.executable, shared / "checks/fix_definitions.py", str(port), *files]
        finished = subprocess.run(command, capture_output=True, text=True, timeout=600)
        assert finished.stdout == f"{len(files)} passed, 0 failed\n", finished.stderr

    return play


@pytest.mark.parametrize("name", SLOW)
def test_heartbeat_definition(definitions, play, name):
    play([definitions[name]])


@pytest.mark.parametrize("share", range(SHARES))
def test_other_definitions(definitions, play, share):
    play([file for name, file in definitions.items() if name not in SLOW][share::SHARES])
