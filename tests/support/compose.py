"""docker-compose.yml without Docker: each service is a process with a loopback address of its own.

Its command and configuration are the file's own, but for what a container would supply: a
service's name and 0.0.0.0 become addresses, and /data and /etc/aemi become folders.
"""

import json
import re
import subprocess
import sys

import yaml

from command_line import AEMI, REPOSITORY, aemi, wait_until
from ports import free_port

SERVICES = yaml.safe_load((REPOSITORY / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (REPOSITORY / "Dockerfile").read_text()
CONFIGURATIONS = REPOSITORY / "config" / "docker"


def instruction(name):
    """The list that ends the Dockerfile's last instruction of this name."""
    return json.loads(re.findall(rf"^{name} .*?(\[.*\])$", DOCKERFILE, re.MULTILINE)[-1])


class Compose:
    def __init__(self, folder, cleanup):
        # No other test has this port, so none has this network.
        network = "127.{}.{}".format(*divmod(free_port(), 256))
        self.hosts = {name: f"{network}.{n}" for n, name in enumerate([*SERVICES, "image"], 1)}
        self.processes = {}
        self._folder = folder
        self._cleanup = cleanup

    def up(self, name):
        """The service "image" is the image with no compose file."""
        service = SERVICES.get(name) or {"command": instruction("CMD")}
        for needed in service.get("depends_on", {}):
            self.wait_until_healthy(needed)
        home = self._folder / name
        (home / "etc").mkdir(parents=True)
        (home / "data").mkdir()
        for path in CONFIGURATIONS.iterdir():
            (home / "etc" / path.name).write_text(self._within(name, path.read_text()))
        is_nats = service.get("image", "").startswith("nats")
        program = AEMI.with_name("nats-server" if is_nats else instruction("ENTRYPOINT")[0])
        words = [self._word(name, word) for word in service["command"]]
        with (home / "log").open("wb") as log:
            process = subprocess.Popen(
                [program, *words],
                cwd=home / "data",
                stdout=log,
                stderr=log,
                stdin=subprocess.DEVNULL,
            )
        self.processes[name] = process
        self._cleanup.callback(self._down, name)

    def log(self, name):
        return (self._folder / name / "log").read_text(errors="replace")

    def wait_for_log(self, name, words):
        def has_said():
            assert self.processes[name].poll() is None, self.log(name)
            return words in " ".join(self.log(name).split())

        wait_until(has_said, f"{name} to say {words}")

    def wait_until_healthy(self, name):
        _, *check = instruction("HEALTHCHECK")
        command = [sys.executable, *(self._within(name, word) for word in check)]

        def is_healthy():
            assert self.processes[name].poll() is None, self.log(name)
            return subprocess.run(command, capture_output=True).returncode == 0

        wait_until(is_healthy, f"{name} to be healthy")

    def execute(self, name, *words):
        """`docker compose exec NAME aemi ...`"""
        data = self._folder / name / "data"
        return aemi(*(data if word == "/data" else self._within(name, word) for word in words))

    def _word(self, name, word):
        is_host = word in self.hosts and word not in ("load", name)
        return self.hosts[word] if is_host else self._within(name, word)

    def _within(self, name, text):
        home = self._folder / name
        text = re.sub(r"0\.0\.0\.0|127\.0\.0\.1\b", self.hosts[name], text)
        text = re.sub(r'(?<=["/])([a-z0-9-]+)(?=:\d)', lambda m: self.hosts.get(m[1], m[1]), text)
        return text.replace('"/data"', f'"{home}/data"').replace("/etc/aemi", f"{home}/etc")

    def _down(self, name):
        self.processes[name].kill()
        self.processes[name].wait()
        print(f"--- {name}\n{self.log(name)[-4000:]}")
        assert "Traceback" not in self.log(name)
