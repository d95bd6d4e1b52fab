"""Joins the gateways into a running exchange."""

import asyncio
import gc
import signal
import socket
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

import structlog

from exchange.model.times import SECOND, in_new_york
from gateways.assembly import Assembly
from gateways.away.dialling import keep_connected
from gateways.clock import Clock
from gateways.control.api import control_api
from gateways.control.token import ensure_token
from gateways.control.web import WebServer
from gateways.driver import TICK_S, Driver
from gateways.fix.link import CONNECTIONS_MAX, Link
from gateways.journal.files import Journal
from gateways.journal.recovery import Replay
from gateways.journal.segments import JournalError
from gateways.marketdata.sockets import open_sender
from gateways.sequencer import Sequencer
from gateways.settings import Address, ClockSection, Settings, SettingsError
from gateways.tls import accepting_context, dialling_context
from gateways.wire.fix.connection import LOGON_TIMEOUT_NS

# How long members have to answer the Logout when the exchange stops.
FAREWELL_S = 2.5

log = structlog.get_logger()


class Listening(NamedTuple):
    fix: Address
    control: Address


async def serve(settings: Settings, on_ready: Callable[[Listening], None]) -> None:
    """Run until SIGINT or SIGTERM, or until the journal fails."""
    with ExitStack() as stack:
        journal = stack.enter_context(closing(Journal(settings.data_dir)))
        fix = stack.enter_context(_bind("fix", settings.fix.listen))
        control = stack.enter_context(_bind("control", settings.control.listen))
        try:
            sender = stack.enter_context(open_sender(settings.feed))
        except OSError as error:
            raise SettingsError(f"feed.interface: {error.strerror}") from None
        server = _Server(settings, journal, sender)
        await server.run(fix, control, on_ready)


class _Server:
    def __init__(self, settings: Settings, journal: Journal, sender: socket.socket) -> None:
        self._journal = journal
        self._loop = asyncio.get_running_loop()
        self._stopping = asyncio.Event()
        self._tls = accepting_context(settings.fix)
        clock = Clock()
        replay = Replay(journal, settings.calendar, settings.clock.start or clock.now_ns())
        replay.catch_up()
        journal.take_over()
        _set_clock(clock, settings.clock, replay.venue.now_ns)
        self._sequencer = Sequencer(replay.venue, journal, clock, settings.journal.sync == "always")
        self._driver = Driver(self._sequencer, journal.flush, self._stopping.set)
        self._parts = Assembly(settings, self._sequencer, journal, self._driver, sender)
        self._web = WebServer(control_api(self._sequencer, ensure_token(settings)))
        self._driver.tickers.append(self._parts.tick)
        self._markets = [
            (connector, connector.market.connect, dialling_context(connector.market))
            for connector in self._parts.connectors
            if connector.market.connect is not None
        ]
        self._parts.start(replay.doubted)

    async def run(
        self, fix: socket.socket, control: socket.socket, on_ready: Callable[[Listening], None]
    ) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            self._loop.add_signal_handler(number, self._stopping.set)
        tls: dict[str, Any] = {"ssl": self._tls, "ssl_handshake_timeout": LOGON_TIMEOUT_NS / SECOND}
        listener = await self._loop.create_server(
            lambda: Link(self._parts.acceptor),
            sock=fix,
            backlog=CONNECTIONS_MAX,
            **(tls if self._tls else {}),
        )
        dialling = [asyncio.create_task(keep_connected(*market)) for market in self._markets]
        control.listen()
        web = asyncio.create_task(self._web.serve([control]))
        # All that exists by now lasts, so the collector need never look at it again.
        gc.freeze()
        on_ready(Listening(Address(*fix.getsockname()[:2]), Address(*control.getsockname()[:2])))
        await self._stopping.wait()
        listener.close()
        for task in dialling:
            task.cancel()
        self._web.should_exit = True
        await self._log_everyone_out()
        await web
        self._parts.upkeep.finish()
        self._driver.stop()
        if (failure := self._sequencer.failure) is not None:
            raise JournalError(
                f"trading stopped, because {self._journal.folder} cannot be written: "
                f"{failure.strerror}. Nothing that was acknowledged is lost"
            )
        log.info("Stopped")

    async def _log_everyone_out(self) -> None:
        if self._sequencer.failure is not None:
            return
        self._parts.log_everyone_out()
        deadline = self._loop.time() + FAREWELL_S
        while self._parts.acceptor.links and self._loop.time() < deadline:
            await asyncio.sleep(TICK_S / 10)


def _set_clock(clock: Clock, wanted: ClockSection, reached_ns: int) -> None:
    """The exchange's time never goes back from where its journal has reached."""
    start_ns = wanted.start or clock.real_ns()
    if reached_ns > start_ns + SECOND:
        log.warning(
            "The clock goes on from the journal's time; to start earlier, use a new data_dir",
            time=in_new_york(reached_ns).isoformat(" ", "seconds"),
        )
    if wanted.start or wanted.speed != 1 or reached_ns > start_ns + SECOND:
        clock.start(max(start_ns, reached_ns), wanted.speed)


def _bind(section: str, address: Address) -> socket.socket:
    """It listens only later, so a client that gets through finds the exchange ready."""
    bound = socket.socket(socket.AF_INET6 if ":" in address.host else socket.AF_INET)
    try:
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind(tuple(address))
    except OSError as error:
        bound.close()
        raise SettingsError(
            f"cannot listen on {address}: {error.strerror}; set another {section}.listen"
        ) from None
    return bound
