"""`aemi serve` with its journal in JetStream, where a process may lead or stand by."""

import json
import subprocess
import sys
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from command_line import PATIENCE_SECONDS, wait_until
from ports import accepts
from running_exchange import RunningExchange


class Replica(RunningExchange):
    """`prelude` is Python that its process runs first, to plant a fault or shorten a wait."""

    prelude = ""

    def launch(self):
        """Unless it is running. It does not wait."""
        if self.process is None or self.process.poll() is not None:
            self.write_config()
            code = f"{self.prelude}\nfrom aemi.cli.main import main\nmain()"
            with self.log.open("ab") as log:
                self.process = subprocess.Popen(
                    [sys.executable, "-c", code, "serve", "--config", self.config],
                    cwd=self.config.parent,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                )
        return self

    def start(self):
        wait_until(self.launch().leads, "it to lead")
        return self

    def leads(self):
        return self._is_listening()

    def stands_by(self):
        return self.health()["status"] == "standby"

    def health(self):
        assert self.process.poll() is None, self.output()
        http = HTTPConnection(*self.address("control"), timeout=PATIENCE_SECONDS)
        with closing(http), suppress(OSError, HTTPException):
            http.request("GET", "/healthz")
            return json.load(http.getresponse())
        return {"status": "no answer"}

    def has_fix_port(self):
        return accepts(self.address("fix")[1])

    def mirror(self):
        return Path(self.settings["data_dir"], "mirror")

    def logged(self, event):
        lines = [json.loads(line) for line in self.output().splitlines() if line.startswith("{")]
        return [line for line in lines if line["event"] == event]


class Pair:
    """Two processes of one partition. They share the feed's groups, and nothing else."""

    def __init__(self, folder, nats, partition, **journal):
        self.stream = f"AEMI_{partition}"
        keys = {"members": [{"name": "FIRM"}, {"name": "OTHER"}]}
        keys["journal"] = {"nats": nats.urls, "partition": partition, **journal}
        self.replicas = one, two = [Replica(folder / name, **keys) for name in ("one", "two")]
        for own, other in ((one, two), (two, one)):
            feed = own.settings["feed"]
            feed |= {channel: one.settings["feed"][channel] for channel in ("tape", "depth")}
            feed["standby_recovery"] = [other.settings["feed"]["recovery"]]
            own.write_config()
        self.config = one.config

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for replica in self.replicas:
            replica.vacate()
            print(replica.output())
        assert not any("Traceback" in replica.output() for replica in self.replicas)

    def settle(self):
        """Starts whichever is down. Returns the leader and the standby."""
        one, two = (replica.launch() for replica in self.replicas)
        orders = (one, two), (two, one)
        return wait_until(
            lambda: next((o for o in orders if o[0].leads() and o[1].stands_by()), None),
            "a leader and a standby",
        )
