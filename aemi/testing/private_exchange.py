"""An exchange for one test, in a process of its own."""

import json
import selectors
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection
from ipaddress import ip_address
from os import PathLike
from pathlib import Path
from typing import Any, Self

from aemi.clients.feed import FeedSubscriber
from aemi.clients.fix import FixClient
from aemi.testing import child_process
from aemi.testing.ports import LOOPBACK, Ports, claim_ports
from exchange.engine import START_NS
from exchange.model.command_syntax import CommandSyntaxError, split_line, verb_and_keys
from exchange.model.times import in_new_york
from gateways.access.credentials import new_token
from gateways.settings import Address, Settings, SettingsError, load_settings

# Only an exchange that is stuck, or a machine that is swamped, takes this long.
TIMEOUT_S = 120


class CommandRefused(Exception):
    """The exchange did not accept a command. `code` is the refusal's, or "unreadable"."""

    def __init__(self, line: str, code: str, text: str) -> None:
        super().__init__(line, code, text)
        self.code = code

    def __str__(self) -> str:
        line, _, text = self.args
        return f"`{line}` was refused: {text}"


class PrivateExchange:
    """An exchange in a child process, on free loopback ports, with a clock that stands still.

    Use it in a `with` block. `config` is TOML text or a `Path`; its addresses, token and
    `data_dir` are replaced. `folder` holds the journal and the log. Without one, they are deleted
    when the block ends.
    """

    fix: Address
    control: Address
    tape: Address
    depth: Address
    recovery: Address

    def __init__(
        self, config: str | PathLike[str] = "", folder: str | PathLike[str] | None = None
    ) -> None:
        self.token = new_token()
        self._stack = ExitStack()
        folder = folder or self._stack.enter_context(tempfile.TemporaryDirectory(prefix="aemi-"))
        self._folder = Path(folder).absolute()
        self.data_dir = self._folder / "data"
        self._config = config
        self._ports: Ports | None = None
        self._passwords: dict[str, str] = {}
        self._process: subprocess.Popen[str] | None = None

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def log(self) -> str:
        """The exchange's log so far, as JSON Lines."""
        path = self._folder / "aemi.log"
        return path.read_text("utf-8", "replace") if path.exists() else ""

    def command(self, line: str, **more: object) -> list[dict[str, Any]]:
        """Send a command as the operator, and return its events or raise `CommandRefused`.

        Keywords are further keys of the line, which need no quoting.
        """
        __tracebackhide__ = True
        try:
            verb, keys = verb_and_keys(split_line(line))
        except CommandSyntaxError as error:
            raise CommandRefused(line, "unreadable", str(error)) from None
        if self._process is None or self._process.poll() is not None:
            raise ConnectionError(f"`{line}` cannot be sent: the exchange is not running")
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        with closing(HTTPConnection(*self.control, TIMEOUT_S)) as http:
            request = json.dumps({**keys, **more, "command": verb}, default=str)
            http.request("POST", "/api/commands", request, headers)
            response = http.getresponse()
            body = response.read().decode()
        if response.status >= 500:
            raise ConnectionError(f"`{line}` has failed in the exchange: {body}")
        answer = json.loads(body)
        if response.status != 200:
            raise CommandRefused(line, answer.get("code", "unreadable"), answer["error"])
        return list(answer["events"])

    def client(self, sender: str = "CLIENT", **options: Any) -> FixClient:
        """Return a `FixClient` for this exchange, to use in `async with`.

        The client has the member's configured password. Keywords are passed to `FixClient`.
        """
        known = {"target": self.comp_id, "password": self._passwords.get(sender, "")}
        options = known | options
        return FixClient(sender, self.fix.host, self.fix.port, **options)

    def subscriber(self, **options: Any) -> FeedSubscriber:
        """Return a `FeedSubscriber` with these keywords, to use in `async with`."""
        options = self._feed_addresses() | options
        return FeedSubscriber(**options)

    def start(self) -> None:
        """Start the exchange, and wait until it is ready.

        After `stop`, it comes back with the same addresses, books and time.
        """
        if self._process is not None:
            raise RuntimeError("the exchange is running already")
        self._folder.mkdir(parents=True, exist_ok=True)
        path = self._config_path()
        flags = self._overrides(load_settings(path, {"fix": {"listen": f"{LOOPBACK}:0"}}))
        with (self._folder / "aemi.log").open("ab") as log:
            # With -P, no module in the caller's folder can hide one that the exchange needs.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "aemi.testing.child_process"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                encoding="utf-8",
            )
        try:
            _await_readiness(self._process, json.dumps([str(path), flags]))
        except BaseException:
            self.stop(kill=True)
            raise

    def stop(self, *, kill: bool = False) -> None:
        """Stop the exchange, with a Logout for each member, or with `kill` as a crash would."""
        running, self._process = self._process, None
        if running is None:
            return
        with suppress(BrokenPipeError), running:
            try:
                if not kill:
                    running.terminate()
                    running.wait(TIMEOUT_S)
            finally:
                running.kill()
                # A snapshot's writer may still be at work in the folder. It holds the pipe open.
                with suppress(subprocess.TimeoutExpired):
                    running.communicate(timeout=TIMEOUT_S)

    def restart(self, *, kill: bool = False) -> None:
        self.stop(kill=kill)
        self.start()

    def close(self) -> None:
        """Kill the exchange, release its ports, and delete its temporary folder if it has one."""
        self.stop(kill=True)
        self._stack.close()

    def _feed_addresses(self) -> dict[str, str]:
        return {"tape": str(self.tape), "depth": str(self.depth), "recovery": str(self.recovery)}

    def _config_path(self) -> Path:
        if not isinstance(self._config, str):
            return Path(self._config).absolute()
        if "=" not in self._config and self._config.endswith(".toml"):
            raise SettingsError(f"text is taken for TOML; for a file, give Path({self._config!r})")
        path = self._folder / "aemi.toml"
        path.write_text(self._config, "utf-8")
        return path

    def _overrides(self, settings: Settings) -> dict[str, object]:
        """Claim ports, set the address attributes, and return the keys that the kit replaces."""
        if self._ports is None:
            self._ports = claim_ports()
            self._stack.callback(self._ports.claim.close)
        ports, clock = self._ports, settings.clock
        self.comp_id = settings.fix.comp_id
        self.fix, self.control = Address(LOOPBACK, ports.fix), Address(LOOPBACK, ports.control)
        self.tape = Address(_private_host(settings.feed.tape), ports.tape)
        self.depth = Address(_private_host(settings.feed.depth), ports.depth)
        self.recovery = Address(LOOPBACK, ports.recovery)
        self._passwords = settings.passwords()
        return {
            "data_dir": str(self.data_dir),
            "fix": {"listen": str(self.fix)},
            "control": {"listen": str(self.control), "token": self.token},
            "feed": self._feed_addresses() | {"interface": LOOPBACK, "ttl": 0},
            "journal": {"sync": "interval", "nats": []},
            "partitions": [],
            "clock": {
                "start": in_new_york(clock.start or START_NS).isoformat(),
                "speed": clock.speed if "speed" in clock.model_fields_set else 0,
            },
        }


def _private_host(address: Address) -> str:
    """Return the address's host if it is a multicast group, and loopback otherwise."""
    with suppress(ValueError):
        if ip_address(address.host).is_multicast:
            return address.host
    return LOOPBACK


def _await_readiness(running: "subprocess.Popen[str]", request: str) -> None:
    """Send the child its configuration, and raise its reason if it does not become ready."""
    assert running.stdin is not None and running.stdout is not None
    with suppress(BrokenPipeError):
        print(request, file=running.stdin, flush=True)
    with selectors.DefaultSelector() as selector:
        selector.register(running.stdout, selectors.EVENT_READ)
        if not selector.select(TIMEOUT_S):
            raise TimeoutError(f"the exchange has not started in {TIMEOUT_S} seconds")
    answer = running.stdout.readline().strip()
    if answer != child_process.READY:
        raise SettingsError(answer or "the exchange ended as it started; its log says why")
