"""The venues under test. Each starts afresh in a folder and gives its FIX address."""

import gzip
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from order_flow import MEMBER, SYMBOL, VENUE

from command_line import wait_until
from ports import LOOPBACK, accepts, free_port
from running_exchange import RunningExchange

ORDERMATCH = Path("/usr/share/doc/libquickfix-doc/examples/ordermatch/.libs/ordermatch.gz")

# At its fastest: no dictionary to validate against, and no screen log.
ORDERMATCH_SETTINGS = """\
[DEFAULT]
ConnectionType=acceptor
SocketAcceptPort={port}
FileStorePath=store
StartTime=00:00:00
EndTime=00:00:00
UseDataDictionary=N
ScreenLogShowIncoming=N
ScreenLogShowOutgoing=N
ScreenLogShowEvents=N
[SESSION]
BeginString=FIX.4.2
SenderCompID={venue}
TargetCompID={member}
"""


@contextmanager
def aemi_serve(folder, sync):
    symbol = {"name": SYMBOL, "kind": "utp", "last": "585.00"}
    with RunningExchange(
        folder,
        fix={"comp_id": VENUE},
        journal={"sync": sync},
        members=[{"name": MEMBER}],
        symbols=[symbol | {"round_lot": 1, "specialist": "none", "tolerances": False}],
    ) as exchange:
        yield exchange.address("fix")


@contextmanager
def ordermatch(folder):
    if not _has_only_loopback():
        raise RuntimeError("ordermatch listens on every interface; call isolate_network first")
    port = free_port()
    program, settings = folder / "ordermatch", folder / "ordermatch.cfg"
    program.write_bytes(gzip.decompress(ORDERMATCH.read_bytes()))
    program.chmod(0o700)
    settings.write_text(ORDERMATCH_SETTINGS.format(port=port, venue=VENUE, member=MEMBER))
    # It spins if its standard input closes.
    with subprocess.Popen([program, settings], cwd=folder, stdin=subprocess.PIPE) as process:
        try:
            wait_until(lambda: process.poll() is not None or accepts(port), "ordermatch")
            yield LOOPBACK, port
        finally:
            process.kill()


def isolate_network():
    """Starts this program again in a network namespace that holds nothing but loopback."""
    if not (shutil.which("unshare") and shutil.which("ip")):
        sys.exit("The benchmark needs Linux, with unshare (util-linux) and ip (iproute2).")
    if not _has_only_loopback():
        unshare = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
        script = 'ip link set lo up && exec "$@"'
        os.execvp("unshare", [*unshare, "sh", "-c", script, "sh", sys.executable, *sys.argv])


def _has_only_loopback():
    links = subprocess.check_output(["ip", "-brief", "link", "show", "up"], text=True)
    return [line.split()[0] for line in links.splitlines() if line.strip()] == ["lo"]
