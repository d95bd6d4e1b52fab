"""A term of office: from taking over the journal until trading stops. It holds the sockets."""

import asyncio
import gc
import socket
import ssl
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from functools import partial
from typing import Any, NamedTuple

import structlog

from exchange.model.times import SECOND, in_new_york
from exchange.simulation.order_flow import Flow
from gateways.away.reconnect import keep_connected
from gateways.control.context import Office
from gateways.control.http_server import WebServer
from gateways.control.operator_token import ensure_token
from gateways.control.routes import control_api
from gateways.fix.member_connection import Link
from gateways.journal.files import Journal
from gateways.journal.flusher import Flusher
from gateways.journal.recovery import Replay
from gateways.journal.segments import JournalError
from gateways.marketdata.recovery import Rerequests, Snapshots
from gateways.marketdata.sockets import keep_resolved, open_sender
from gateways.sequencer import Sequencer
from gateways.server.assembly import Assembly
from gateways.server.driver import TICK_S, Driver
from gateways.server.flow_pump import keep_flowing
from gateways.server.open_files import ConnectionLimits
from gateways.server.tls import Handshakes, accepting_context, dialling_context
from gateways.settings import Address, ClockSection, Settings, SettingsError
from gateways.system.clock import Clock, machine_clock
from gateways.system.listening import Listener, adopter_for

# How long members have to answer the Logout when the exchange stops.
FAREWELL_S = 2.5
# Subscribers are told of a stop so many times, a tick apart.
STOP_NOTICES = 3
# Orders leave no cycles behind them, so a full collection, which pauses for all, can be rare.
GC_THRESHOLDS = (2_000, 5, 500)

log = structlog.get_logger()


class Listening(NamedTuple):
    fix: Address
    control: Address
    # The address that signs the operator in, for as long as this term lasts.
    console: str


class Term:
    """An `async with` opens every port, and closes them. `ending` is set if the journal fails."""

    def __init__(
        self,
        settings: Settings,
        journal: Journal,
        replay: Replay,
        flusher: Flusher,
        ending: asyncio.Event,
        limits: ConnectionLimits,
    ) -> None:
        # Whether nothing will go on from this journal, so that the feed's sessions end with it.
        self.is_last = False
        # Says why a replicated journal could not take a record now, or returns "".
        self.journal_trouble: Callable[[], str] = lambda: ""
        self._limits = limits
        self._flusher = flusher
        self._settings = settings
        self._journal = journal
        self._replay = replay
        self._ending = ending
        self._loop = asyncio.get_running_loop()
        self._stack = AsyncExitStack()
        self._is_stopping = False

    async def __aenter__(self) -> "Term":
        async with AsyncExitStack() as self._stack:
            await self._open()
            self._stack = self._stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._is_stopping = True
        await self._stack.aclose()

    def start(self, work: Coroutine[Any, Any, None]) -> None:
        """It runs until the term ends."""
        self._stack.callback(asyncio.create_task(work).cancel)

    def journal_error(self, failure: OSError) -> JournalError:
        return JournalError(
            f"trading stopped, because {self._journal.folder} cannot be written: "
            f"{failure.strerror}. Nothing that was acknowledged is lost"
        )

    async def _open(self) -> None:
        settings, stack = self._settings, self._stack
        tls = accepting_context(settings.fix)
        fix = stack.enter_context(bind("fix.listen", settings.fix.listen))
        control = stack.enter_context(bind("control.listen", settings.control.listen))
        snapshots = stack.enter_context(bind("feed.recovery", settings.feed.recovery))
        at = Address(*snapshots.getsockname()[:2])
        requests = stack.enter_context(bind("feed.recovery", at, socket.SOCK_DGRAM))
        try:
            sender = stack.enter_context(open_sender(settings.feed))
        except OSError as error:
            raise SettingsError(f"feed.interface: {error.strerror}") from None
        await self._assemble(sender)
        await self._serve_feed(requests, snapshots)
        stack.push_async_callback(self._stop_trading)
        self._serve_fix(fix, tls)
        for connector in self.parts.connectors:
            if (address := connector.market.connect) is not None:
                self.start(keep_connected(connector, address, dialling_context(connector.market)))
        await self._serve_control(control, Address(*fix.getsockname()[:2]))
        # All that exists by now lasts, so the collector need never look at it again.
        gc.freeze()
        stack.callback(gc.unfreeze)
        gc.set_threshold(*GC_THRESHOLDS)

    async def _assemble(self, sender: socket.socket) -> None:
        settings, journal, venue = self._settings, self._journal, self._replay.venue
        clock = _clock(settings.clock, venue.now_ns)
        waits_for_flush = settings.journal.sync == "always" or bool(settings.journal.nats)
        sequencer = Sequencer(venue, journal, clock, waits_for_flush)
        self._driver = Driver(sequencer, self._flusher, self._ending.set)
        self._stack.callback(self._driver.close)
        self.parts = Assembly(settings, sequencer, journal, self._driver, sender)
        self._driver.tickers.append(self.parts.tick)
        self._stack.callback(self.parts.upkeep.abandon)
        self.parts.recover(self._replay.doubted)
        await self._driver.catch_up(self._ending)
        self.parts.start()
        if following := [market.name for market in settings.markets if market.follow]:
            flow = Flow(0, venue.posts, following, with_members=False)
            self.start(keep_flowing(sequencer, flow.due))

    async def _serve_feed(self, requests: socket.socket, snapshots: socket.socket) -> None:
        feed, publishers = self._settings.feed, self.parts.publishers
        for publisher, address in zip(publishers, (feed.tape, feed.depth)):
            publisher.defer = self._loop.call_soon
            if publisher.address is None:
                self.start(keep_resolved(publisher, address))
        answerer = partial(Rerequests, self.parts.sequencer, publishers)
        endpoint = await self._loop.create_datagram_endpoint(answerer, sock=requests)
        transport, self._rerequests = endpoint
        self._stack.callback(transport.close)
        most = self._limits.snapshots
        adopt = adopter_for(Snapshots(publishers, most).protocol)
        self._stack.callback(Listener(snapshots, most, adopt).close)

    def _serve_fix(self, bound: socket.socket, tls: ssl.SSLContext | None) -> None:
        limits, link = self._limits, partial(Link, self.parts.acceptor)
        self.parts.acceptor.connections_max = limits.fix
        adopt = adopter_for(link) if tls is None else Handshakes(tls, link, limits.handshakes).adopt
        self._fix_listener = Listener(bound, limits.fix + limits.handshakes, adopt)
        self._stack.callback(self._fix_listener.close)

    def _trouble(self) -> str:
        """Why no FIX session can begin, or "" if one can."""
        acceptor = self.parts.acceptor
        if self._is_stopping:
            return "The exchange is stopping"
        if trouble := self.journal_trouble():
            return trouble
        if self._fix_listener.failure:
            return f"The FIX port cannot accept connections: {self._fix_listener.failure}"
        is_at_limit = len(acceptor.links) >= acceptor.connections_max
        if is_at_limit and not any(link.is_stranger() for link in acceptor.links):
            return f"The FIX port is full, with {len(acceptor.links)} sessions"
        return ""

    async def _serve_control(self, bound: socket.socket, fix: Address) -> None:
        settings, parts = self._settings, self.parts
        office = Office(
            settings,
            parts.sequencer,
            parts.drilling.perform,
            parts.acceptor.transcripts,
            ensure_token(settings),
            parts.gateway.allowances,
        )
        server = WebServer(control_api(office, self._trouble), self._limits.control)
        await self._stack.enter_async_context(server.serving(bound))
        at = Address(*bound.getsockname()[:2])
        self.listening = Listening(fix, at, f"http://{at.to_reach()}/#token={office.keys.code}")

    async def _stop_trading(self) -> None:
        parts = self.parts
        if parts.sequencer.failure is None:
            parts.log_everyone_out()
            deadline = self._loop.time() + FAREWELL_S
            while parts.acceptor.links and self._loop.time() < deadline:
                await asyncio.sleep(TICK_S / 10)
        parts.drop_everyone()
        self._driver.stop_the_clock()
        parts.upkeep.finish()
        await self._driver.finish()
        for _ in range(STOP_NOTICES if parts.sequencer.failure is None else 0):
            for publisher in parts.publishers:
                (publisher.end_session if self.is_last else publisher.suspend_session)()
            self._rerequests.send_statuses()
            await asyncio.sleep(TICK_S)


def _clock(wanted: ClockSection, reached_ns: int) -> Clock:
    """The exchange's time never goes back from where its journal has reached."""
    clock = machine_clock()
    start_ns = wanted.start or clock.real_ns()
    if reached_ns > start_ns + SECOND:
        log.warning(
            "The clock goes on from the journal's time; to start earlier, use a new data_dir",
            time=in_new_york(reached_ns).isoformat(" ", "seconds"),
        )
    if wanted.start or wanted.speed != 1 or reached_ns > start_ns + SECOND:
        clock.start(max(start_ns, reached_ns), wanted.speed)
    return clock


def bind(key: str, address: Address, kind: int = socket.SOCK_STREAM) -> socket.socket:
    """It listens only later, so a client that gets through finds the exchange ready."""
    bound = socket.socket(socket.AF_INET6 if ":" in address.host else socket.AF_INET, kind)
    try:
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
        bound.bind(tuple(address))
    except OSError as error:
        bound.close()
        raise SettingsError(
            f"cannot listen on {address}: {error.strerror}; set another {key}"
        ) from None
    return bound
