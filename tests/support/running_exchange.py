"""`aemi serve` in a process of its own, seen only from outside."""

import json
import os
import signal
import subprocess
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

from command_line import AEMI, PATIENCE_SECONDS, aemi, wait_until
from ports import LOOPBACK, accepts, free_port

TOKEN = "the-operators-token-in-tests"
XYZ = {"name": "XYZ", "last": "25.00", "specialist": "none"}


def kill_with_writer(process):
    """A snapshot's writer would outlive the exchange, and go on writing in its folder."""
    process.send_signal(signal.SIGSTOP)
    if process.returncode is None:
        for children in Path(f"/proc/{process.pid}/task").glob("*/children"):
            for child in children.read_text().split():
                os.kill(int(child), signal.SIGKILL)
    process.kill()
    process.wait()


class RunningExchange:
    """Keywords are the configuration's keys. A table is merged with the defaults below.

    `settings` may be changed while the exchange is down; the next start uses them.
    """

    def __init__(self, folder, **settings):
        folder.mkdir(parents=True, exist_ok=True)
        self.config = folder / "aemi.toml"
        self.log = folder / "serve.log"
        self.process = None
        self.settings = {
            "data_dir": str(folder / "data"),
            "fix": {"listen": f"{LOOPBACK}:{free_port()}", "comp_id": "AEMI"},
            "feed": {
                "interface": LOOPBACK,
                "tape": f"239.255.0.1:{free_port()}",
                "depth": f"239.255.0.2:{free_port()}",
                "recovery": f"{LOOPBACK}:{free_port()}",
            },
            "control": {"listen": f"{LOOPBACK}:{free_port()}", "token": TOKEN},
            "symbols": [XYZ],
        }
        for key, value in settings.items():
            merge = isinstance(value, dict)
            self.settings[key] = self.settings.get(key, {}) | value if merge else value
        self.write_config()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.vacate()

    def address(self, table, key="listen"):
        host, _, port = self.settings[table][key].rpartition(":")
        return host, int(port)

    def write_config(self):
        self.config.write_text(as_toml(self.settings))

    def start(self):
        self.write_config()
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [AEMI, "serve", "--config", self.config],
                cwd=self.config.parent,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            wait_until(self._is_listening, "the FIX and control ports")
        except BaseException:
            self.kill()
            raise
        return self

    def kill(self):
        """kill -9."""
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def vacate(self):
        """kill -9, before its folder is removed."""
        if self.process is not None:
            kill_with_writer(self.process)

    def terminate(self):
        """SIGTERM, which must end it in good order."""
        self.process.terminate()
        assert self.process.wait(PATIENCE_SECONDS) == 0, self.output()

    @contextmanager
    def frozen(self):
        """What is sent to it meanwhile waits in its sockets."""
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def output(self):
        return self.log.read_text(errors="replace") if self.log.exists() else ""

    def ctl(self, line):
        return aemi("ctl", "--config", self.config, *line.split())

    def command(self, verb, name=None, **keys):
        """Sends a command that must be accepted."""
        named = {} if name is None else {"name": name}
        status, answer = self.post({"command": verb, **named, **keys})
        assert status == 200, answer
        return json.loads(answer)

    def post(self, body, token=TOKEN):
        """The status and text of the answer. Bytes go as they are, anything else as JSON."""
        headers = {"Content-Type": "application/json"}
        if token is not None:
            headers["Authorization"] = f"Bearer {token}"
        content = body if isinstance(body, bytes) else json.dumps(body)
        with closing(HTTPConnection(*self.address("control"), timeout=PATIENCE_SECONDS)) as http:
            http.request("POST", "/api/commands", content, headers)
            response = http.getresponse()
            return response.status, response.read().decode()

    def _is_listening(self):
        assert self.process.poll() is None, f"aemi serve ended:\n{self.output()}"
        return all(accepts(self.address(table)[1]) for table in ("fix", "control"))


def as_toml(settings):
    """JSON and TOML spell strings, numbers, booleans and their lists alike. None omits a key."""

    def assignments(table):
        return [f"{key} = {json.dumps(value)}" for key, value in table.items() if value is not None]

    top, tables = {}, []
    for key, value in settings.items():
        if isinstance(value, dict):
            tables += [f"[{key}]", *assignments(value)]
        elif isinstance(value, list):
            for entry in value:
                tables += [f"[[{key}]]", *assignments(entry)]
        else:
            top[key] = value
    return "\n".join([*assignments(top), *tables, ""])
