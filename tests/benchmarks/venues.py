"""The venues under test. Each starts afresh, in a folder of its own under TMPDIR."""

import gzip
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from figures import WrongAnswers

from aemi.load.encoding import encode
from aemi.load.run import Load, Plan, run
from aemi.load.targets import Instrument, Sender, Target, target_of
from command_line import wait_until
from gateways.settings import Address, load_settings
from ports import LOOPBACK, accepts, free_port
from running_exchange import RunningExchange

MEMBER, VENUE, VERSION = "BENCH", "VENUE", "FIX.4.2"
# A stock with every default but the built-in specialist, and one that trades as Nasdaq's do.
XYZ = Instrument("XYZ", 1_000_000, 100)
AAPL = Instrument("AAPL", 0, 1)
XYZ_SETTINGS = {"name": "XYZ", "last": "100.00", "specialist": "none"}
AAPL_SETTINGS = {
    "name": "AAPL",
    "kind": "utp",
    "last": "585.00",
    "round_lot": 1,
    "specialist": "none",
    "tolerances": False,
}
PATIENCE_S = 60
HOUR_S = 3_600

PEER = "QuickFIX `ordermatch`"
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
SocketNodelay={nodelay}
ScreenLogShowIncoming=N
ScreenLogShowOutgoing=N
ScreenLogShowEvents=N
[SESSION]
BeginString=FIX.4.2
SenderCompID={venue}
TargetCompID={member}
"""


class Served(RunningExchange):
    """`aemi serve`, with validation, the journal and both feed channels on, as they always are."""

    def target(self, senders=(MEMBER,)):
        target = target_of(load_settings(self.config), [Sender(name) for name in senders])
        return replace(target, version=VERSION)

    def load(self, lap):
        """A session for each member that the lap names."""
        senders = sorted({command.by for command in lap})
        return Load(self.target(senders), encode(lap, senders))

    def cpu_seconds(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def resident_bytes(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1_024 * int(re.search(r"VmRSS:\s*(\d+)", status)[1])


@contextmanager
def aemi_serve(symbols=(XYZ_SETTINGS,), *, journal=None, **settings):
    """Keywords are the configuration's keys. The journal's `sync` is "interval" unless given."""
    journal = {"sync": "interval"} | (journal or {})
    with (
        TemporaryDirectory() as folder,
        Served(
            Path(folder), fix={"comp_id": VENUE}, symbols=list(symbols), journal=journal, **settings
        ) as exchange,
    ):
        yield exchange
        if "Traceback" in exchange.output():
            raise WrongAnswers(f"the exchange logged an error:\n{exchange.output()}")


def checked_run(load, watcher=lambda *_: True, *, seconds=HOUR_S, **plan):
    """A run of the harness, in which nothing may fail or be refused."""
    result = run([load], Plan(seconds, timeout_s=PATIENCE_S, **plan), watcher)
    if result.failures or result.refused:
        raise WrongAnswers("; ".join(result.failures + result.warnings))
    return result


@contextmanager
def ordermatch(*, nodelay=False):
    """Gives its target. Nagle's algorithm helps its throughput, and stalls its round trip."""
    if not ORDERMATCH.is_file():
        raise OSError("ordermatch is not installed: apt-get install libquickfix-doc libquickfix17")
    if not _has_only_loopback():
        raise RuntimeError("ordermatch listens on every interface; call isolate_network first")
    port = free_port()
    keys = {"port": port, "venue": VENUE, "member": MEMBER, "nodelay": "Y" if nodelay else "N"}
    with TemporaryDirectory() as folder:
        program, settings = Path(folder, "ordermatch"), Path(folder, "ordermatch.cfg")
        program.write_bytes(gzip.decompress(ORDERMATCH.read_bytes()))
        program.chmod(0o700)
        settings.write_text(ORDERMATCH_SETTINGS.format(**keys))
        with listening([program, settings], port, folder) as address:
            yield Target(address, VENUE, [Sender(MEMBER)], [AAPL], VERSION)


@contextmanager
def listening(command, port, folder=None):
    # ordermatch spins if its standard input closes.
    with subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE) as process:
        try:
            wait_until(lambda: process.poll() is not None or accepts(port), command[0])
            yield Address(LOOPBACK, port)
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
