"""The WebSocket stream. It samples the views that a client watches, and passes events on.

Matching comes first. Sampling slows down so as to stay within a share of the event loop, events
beyond a bound are skipped, and a client that does not read is dropped.
"""

import asyncio
import time
from collections import Counter, deque
from contextlib import suppress
from functools import partial
from itertools import islice

from fastapi import HTTPException, WebSocket, WebSocketDisconnect
from msgspec import DecodeError, Raw, json
from pydantic import ValidationError

from exchange.model.command_syntax import nearest
from exchange.model.commands import Restate
from exchange.model.events import Event
from gateways.control import queries
from gateways.control.context import Office
from gateways.control.orders import open_orders_of
from gateways.control.tokens import OPERATOR
from gateways.control.views import VIEWS, fault_in
from gateways.control.visibility import ORDER_IDS_MAX, Sight, told
from gateways.sequencer import Outlet, Release, Sequencer
from gateways.system.awake_timeout import awake_timeout
from gateways.wire.journal_records import Entry, Mark

# The operator may have so many streams, and so may all the members together.
WATCHERS_MAX = 32
PERIOD_S = 0.25
# A client that asks for something else is answered sooner, but not at once.
PERIOD_MIN_S = 0.02
# What all the watchers together may take of the event loop's time.
LOOP_SHARE = 0.05
# Between two messages to one client: the commands and events looked at, and the events sent.
COMMANDS_MAX = 2_000
EVENTS_LOOKED_AT_MAX = 20_000
EVENTS_MAX = 1_000
SEND_TIMEOUT_S = 10
# The codes with which a stream is closed.
UNAUTHORIZED, UNAVAILABLE = 4401, 1011


class Listener(Outlet):
    """Keeps the latest journaled commands, once for all watchers, while any wants events."""

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer
        self._watchers: set[Watcher] = set()
        self._latest: deque[Entry] = deque(maxlen=COMMANDS_MAX)
        self.heard = 0

    def set_listening(self, watcher: "Watcher", is_listening: bool) -> None:
        """Between batches."""
        was_wanted = bool(self._watchers)
        (self._watchers.add if is_listening else self._watchers.discard)(watcher)
        if self._watchers and not was_wanted:
            self._sequencer.outlets.append(self)
        elif was_wanted and not self._watchers:
            self._sequencer.outlets.remove(self)
            self._latest.clear()

    def since(self, heard: int) -> tuple[list[Entry], bool]:
        """The entries after the first so many, oldest first, and whether any were left out."""
        entries: list[Entry] = []
        room = EVENTS_LOOKED_AT_MAX
        for time_ns, command, caused in islice(reversed(self._latest), self.heard - heard):
            if type(command) is Restate:  # It is no news, and is for the journal's readers alone.
                continue
            entries.append((time_ns, command, caused[max(0, len(caused) - room) :]))
            room -= len(caused)
            if room < 0:
                break
        return entries[::-1], room < 0 or self.heard - heard > len(self._latest)

    def seal(self, marks: list[Mark]) -> Release | None:
        entries = self._sequencer.entries
        return partial(self._keep, entries) if entries else None

    def _keep(self, entries: list[Entry]) -> None:
        self.heard += len(entries)
        self._latest.extend(entries)


class Streams:
    def __init__(self, office: Office) -> None:
        self.office = office
        self.listener = Listener(office.sequencer)
        # By whether they are the operator's.
        self._counts: Counter[bool] = Counter()

    @property
    def count(self) -> int:
        return self._counts.total()

    async def serve(self, socket: WebSocket, holder: str, token: bytes) -> None:
        if self._counts[holder == OPERATOR] >= WATCHERS_MAX:
            raise HTTPException(503, f"There are {WATCHERS_MAX} streams already; close one")
        self._counts[holder == OPERATOR] += 1
        watcher = Watcher(self, socket, holder, token)
        try:
            with suppress(WebSocketDisconnect, TimeoutError):
                await socket.accept("aemi" if "aemi" in socket.scope["subprotocols"] else None)
                await watcher.run()
        finally:
            self._counts[holder == OPERATOR] -= 1
            self.listener.set_listening(watcher, False)


class Watcher:
    def __init__(self, streams: Streams, socket: WebSocket, holder: str, token: bytes) -> None:
        self._heard = 0
        self._streams = streams
        self._office = streams.office
        self._socket = socket
        self._holder = holder
        self._token = token
        self._sight = Sight(holder, self._office.venue)
        self._views: dict[str, queries.Query] = {}
        self._events: queries.Events | None = None
        self._sent: dict[str, bytes] = {}
        self._asked = 0
        # Only the client's latest message counts.
        self._unread: str | bytes | None = None
        self._is_woken = asyncio.Event()

    async def run(self) -> None:
        async with self._office.turn(self._holder):
            self._watch({"events": {}})
        reading = asyncio.create_task(self._read())
        try:
            while not reading.done():
                if self._office.keys.holder(self._token) != self._holder:
                    await self._socket.close(UNAUTHORIZED, "The token has been revoked")
                    return
                await self._send_sample()
        except HTTPException as error:
            await self._socket.close(UNAVAILABLE, error.detail)
        finally:
            reading.cancel()

    async def _read(self) -> None:
        while (message := await self._socket.receive())["type"] == "websocket.receive":
            self._unread = message.get("text") or message.get("bytes") or ""
            self._asked += 1
            self._is_woken.set()
            await asyncio.sleep(PERIOD_MIN_S)
        self._is_woken.set()

    async def _send_sample(self) -> None:
        self._is_woken.clear()
        async with self._office.turn(self._holder):
            started_s = time.thread_time()
            text = json.encode(self._sample()).decode()
            rest_s = (time.thread_time() - started_s) * self._streams.count / LOOP_SHARE
        await self._office.journaled()
        async with awake_timeout(SEND_TIMEOUT_S):
            await self._socket.send_text(text)
        await asyncio.sleep(max(PERIOD_MIN_S, rest_s))
        with suppress(TimeoutError):
            async with asyncio.timeout(PERIOD_S - max(PERIOD_MIN_S, rest_s)):
                await self._is_woken.wait()

    def _sample(self) -> dict[str, object]:
        office = self._office
        sample: dict[str, object] = {
            "time_ns": office.now_ns(),
            "speed": office.sequencer.clock.speed(),
            "asked": self._asked,
        }
        if self._unread is not None:
            try:
                self._watch(json.decode(self._unread, type=dict[str, dict[str, object]]))
            except (DecodeError, RecursionError):
                sample["error"] = 'Send a JSON object, such as {"book": {"symbol": "XYZ"}}'
            except ValueError as error:
                sample["error"] = str(error)
            self._unread = None
        for name, query in self._views.items():
            try:
                view = json.encode(VIEWS[name].make(office, self._holder, query))
            except HTTPException as error:
                view = json.encode({"error": error.detail, "status": error.status_code})
            if view != self._sent.get(name):
                self._sent[name], sample[name] = view, Raw(view)
        if self._events is not None:
            sample |= self._take_events(self._events)
        return sample

    def _watch(self, wanted: dict[str, dict[str, object]]) -> None:
        """It replaces all that was watched, or raises `ValueError` and changes nothing."""
        kinds = {name: view.query for name, view in VIEWS.items()} | {"events": queries.Events}
        views: dict[str, queries.Query] = {}
        for name, keys in wanted.items():
            if name not in kinds:
                raise ValueError(f"unknown view {name[:64]!r}; {nearest(name[:64], kinds)}")
            try:
                views[name] = kinds[name].model_validate(keys)
            except ValidationError as error:
                raise ValueError(f"{name}: {fault_in(error)}") from None
        events = views.pop("events", None)
        if events is not None and self._events is None:
            self._begin_events()
        self._views, self._sent = views, {}
        self._events = events if isinstance(events, queries.Events) else None
        self._streams.listener.set_listening(self, events is not None)

    def _begin_events(self) -> None:
        self._heard = self._streams.listener.heard
        if self._holder != OPERATOR:
            own = open_orders_of(self._office, self._holder)
            ids = [order.id for order in islice(own, ORDER_IDS_MAX)]
            self._sight = Sight(self._holder, self._office.venue, reversed(ids))

    def _take_events(self, query: queries.Events) -> dict[str, object]:
        """The latest, if there are too many."""
        symbols, only, without = ("", query.symbol), query.only, query.without
        events: list[Event] = []
        entries, has_skipped = self._streams.listener.since(self._heard)
        self._heard = self._streams.listener.heard
        for _, command, caused in entries:
            wanted = [event for event in caused if not query.symbol or event.symbol in symbols]
            for event in self._sight.seen(command, wanted) if wanted else ():
                kind = event.__struct_config__.tag
                if kind not in without and (kind in only or not only):
                    events.append(event)
        has_skipped = has_skipped or len(events) > EVENTS_MAX
        taken: dict[str, object] = {"skipped": True} if has_skipped else {}
        return taken | {"events": list(map(told, events[-EVENTS_MAX:]))} if events else taken
