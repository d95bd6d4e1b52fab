"""Real NATS servers on loopback, each in a process of its own."""

import json
import shutil
import subprocess
import sys
from contextlib import closing, suppress
from http.client import HTTPConnection
from importlib.util import find_spec
from pathlib import Path

from command_line import PATIENCE_SECONDS, wait_until
from ports import LOOPBACK, accepts, free_port

NATS_SERVER = shutil.which("nats-server", path=Path(sys.executable).parent)
IS_INSTALLED = bool(NATS_SERVER and find_spec("nats"))


class NatsServer:
    def __init__(self, folder, name):
        self.folder, self.name = folder / name, name
        self.port, self.route_port, self.monitor_port = free_port(), free_port(), free_port()
        self.url = f"nats://{LOOPBACK}:{self.port}"
        self.process = None

    def configure(self, servers, more):
        routes = ", ".join(f'"nats://{LOOPBACK}:{server.route_port}"' for server in servers)
        lines = [
            f"server_name: {self.name}",
            f'listen: "{LOOPBACK}:{self.port}"',
            f'http: "{LOOPBACK}:{self.monitor_port}"',
            f'jetstream {{ store_dir: "{self.folder}" }}',
            more,
        ]
        if len(servers) > 1:
            listen = f'listen: "{LOOPBACK}:{self.route_port}"'
            lines.append(f"cluster {{ name: aemi, {listen}, routes: [{routes}] }}")
        self.folder.mkdir(parents=True)
        (self.folder / "nats.conf").write_text("\n".join(lines) + "\n")

    def start(self):
        """Unless it is running."""
        if self.process is None or self.process.poll() is not None:
            arguments = [NATS_SERVER, "--config", "nats.conf", "--log", "nats.log"]
            self.process = subprocess.Popen(arguments, cwd=self.folder, stdin=subprocess.DEVNULL)
            wait_until(lambda: accepts(self.port), "a NATS server's port")

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def stream(self, name):
        """As this server's monitoring port tells of it, or None."""
        for account in self._monitor("/jsz?streams=true").get("account_details", []):
            for stream in account.get("stream_detail", []):
                if stream["name"] == name:
                    return stream
        return None

    def is_healthy(self):
        """Its copy of each stream is up to date."""
        return self._monitor("/healthz").get("status") == "ok"

    def _monitor(self, path):
        http = HTTPConnection(LOOPBACK, self.monitor_port, timeout=PATIENCE_SECONDS)
        with closing(http), suppress(OSError):
            http.request("GET", path)
            return json.load(http.getresponse())
        return {}


class NatsCluster:
    """`more` is a line for each server's configuration."""

    def __init__(self, folder, size=3, more=""):
        self.servers = [NatsServer(folder, f"n{number}") for number in range(size)]
        self.urls = [server.url for server in self.servers]
        for server in self.servers:
            server.configure(self.servers, more)

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        for server in self.servers:
            server.start()

    def kill(self):
        for server in self.servers:
            server.kill()

    def mend(self):
        """Starts whichever is down, and waits until it has caught up."""
        self.start()
        wait_until(lambda: all(server.is_healthy() for server in self.servers), "NATS's health")

    def leader_of(self, stream):
        def leads(server):
            """One that has just started names itself too, but no replicas."""
            cluster = (server.stream(stream) or {}).get("cluster", {})
            return cluster.get("leader") == server.name and "replicas" in cluster

        return wait_until(lambda: next(filter(leads, self.servers), None), f"{stream}'s leader")
