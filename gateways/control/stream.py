"""The WebSocket at `/api/stream`, which sends a client samples of views, and new events.

A client sends a JSON object that names the views to watch, each with its query; this replaces all
that it watched before. A `Watcher` serves each client. Every `PERIOD_S`, or sooner after a request,
it rebuilds the watched views and sends one message, a sample, with those that have changed. The
sample's `asked` counts the client's requests, so the client can tell which one a sample answers.

Events are not sampled. While any client wants them, `RecentCommands` is an outlet of the sequencer
and keeps the latest commands with their events. Each watcher remembers how far it has read, and
filters the rest by what its token may see. A new client watches events alone.

What must stay true:

- Trading does no work for each client: the outlet stores a batch once, however many are watching.
- A sample is sent only once the journal records behind it are durable.
- Sampling slows down so that all watchers together stay within `LOOP_SHARE` of the event loop.
- Nothing queues for a slow client. Events beyond the limits are dropped and the sample says
  `skipped`, and a client that accepts nothing for `SEND_TIMEOUT_S` is disconnected.
- The token is checked before each sample, so revoking it closes the stream.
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

from exchange.model.command_syntax import did_you_mean
from exchange.model.commands import Restate
from exchange.model.events import Event
from gateways.control import queries
from gateways.control.context import ApiContext
from gateways.control.orders import open_orders_of
from gateways.control.tokens import OPERATOR
from gateways.control.views import VIEWS, describe_error
from gateways.control.visibility import ORDER_IDS_MAX, Visibility, describe_event
from gateways.sequencer import Outlet, Release, Sequencer
from gateways.system.awake_timeout import awake_timeout
from gateways.wire.journal_records import Entry, Mark

# The most streams for the operator, and separately for all the members together.
WATCHERS_MAX = 32
PERIOD_S = 0.25
# A new request from the client brings the next sample forward, but no closer than this.
PERIOD_MIN_S = 0.02
# The share of the event loop's time that all the watchers together may use.
LOOP_SHARE = 0.05
# Limits for one sample: the commands examined, the events examined, and the events sent.
COMMANDS_MAX = 2_000
EVENTS_LOOKED_AT_MAX = 20_000
EVENTS_MAX = 1_000
SEND_TIMEOUT_S = 10
# WebSocket close codes.
UNAUTHORIZED, UNAVAILABLE = 4401, 1011


class RecentCommands(Outlet):
    """An outlet that keeps the latest durable commands and their events, for all watchers.

    It is among the sequencer's outlets only while some watcher wants events.
    """

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer
        self._watchers: set[Watcher] = set()
        self._latest: deque[Entry] = deque(maxlen=COMMANDS_MAX)
        self._batch: list[Entry] = []
        # How many entries have ever been added, including those since dropped.
        self.total = 0

    def name(self) -> str:
        return "listener"

    def set_listening(self, watcher: "Watcher", is_listening: bool) -> None:
        """Record whether a watcher wants events. Call this only between batches."""
        had_watchers = bool(self._watchers)
        (self._watchers.add if is_listening else self._watchers.discard)(watcher)
        if self._watchers and not had_watchers:
            self._sequencer.outlets.append(self)
            self._sequencer.on_entry = self._batch.append
        elif had_watchers and not self._watchers:
            self._sequencer.outlets.remove(self)
            self._sequencer.on_entry = None
            self._batch.clear()
            self._latest.clear()

    def since(self, count: int) -> tuple[list[Entry], bool]:
        """Return the entries after the first `count`, oldest first, and whether any are missing.

        Only the latest `EVENTS_LOOKED_AT_MAX` events are included.
        """
        entries: list[Entry] = []
        remaining = EVENTS_LOOKED_AT_MAX
        for time_ns, command, events in islice(reversed(self._latest), self.total - count):
            if type(command) is Restate:  # It only repeats state, for readers of the journal.
                continue
            entries.append((time_ns, command, events[max(0, len(events) - remaining) :]))
            remaining -= len(events)
            if remaining < 0:
                break
        return entries[::-1], remaining < 0 or self.total - count > len(self._latest)

    def seal(self, marks: list[Mark]) -> Release | None:
        entries = self._batch.copy()
        self._batch.clear()
        return partial(self._append, entries) if entries else None

    def _append(self, entries: list[Entry]) -> None:
        self.total += len(entries)
        self._latest.extend(entries)


class Streams:
    """The open WebSocket streams, and the recent commands that they share."""

    def __init__(self, context: ApiContext) -> None:
        self.context = context
        self.recent_commands = RecentCommands(context.sequencer)
        # The number of open streams, keyed by whether they are the operator's.
        self._counts: Counter[bool] = Counter()

    @property
    def count(self) -> int:
        return self._counts.total()

    async def serve(self, socket: WebSocket, holder: str, token: bytes) -> None:
        """Accept a WebSocket and serve it until it closes. Raises HTTP 503 if too many are open."""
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
            self.recent_commands.set_listening(watcher, False)


class Watcher:
    """One client of the stream: what it watches, and what it has been sent."""

    def __init__(self, streams: Streams, socket: WebSocket, holder: str, token: bytes) -> None:
        self._commands_seen = 0
        self._streams = streams
        self._context = streams.context
        self._socket = socket
        self._holder = holder
        self._token = token
        self._visibility = Visibility(holder, self._context.engine)
        self._views: dict[str, queries.Query] = {}
        self._event_filter: queries.EventFilter | None = None
        # The JSON last sent for each view, so that an unchanged view is not sent again.
        self._last_sent: dict[str, bytes] = {}
        self._request_count = 0
        # The client's latest request, until it is applied. A newer one replaces it.
        self._pending_request: str | bytes | None = None
        self._wake_up = asyncio.Event()

    async def run(self) -> None:
        """Send samples until the client leaves, its token is revoked or the journal fails."""
        async with self._context.turn(self._holder):
            self._watch({"events": {}})
        reading = asyncio.create_task(self._read_requests())
        try:
            while not reading.done():
                if self._context.tokens.holder_of(self._token) != self._holder:
                    await self._socket.close(UNAUTHORIZED, "The token has been revoked")
                    return
                await self._send_sample()
        except HTTPException as error:
            await self._socket.close(UNAVAILABLE, error.detail)
        finally:
            reading.cancel()

    async def _read_requests(self) -> None:
        while (message := await self._socket.receive())["type"] == "websocket.receive":
            self._pending_request = message.get("text") or message.get("bytes") or ""
            self._request_count += 1
            self._wake_up.set()
            await asyncio.sleep(PERIOD_MIN_S)
        self._wake_up.set()

    async def _send_sample(self) -> None:
        """Send one sample, then wait until the next is due or the client sends a request."""
        self._wake_up.clear()
        async with self._context.turn(self._holder):
            started_s = time.thread_time()
            text = json.encode(self._sample()).decode()
            delay_s = (time.thread_time() - started_s) * self._streams.count / LOOP_SHARE
        await self._context.wait_until_durable()
        async with awake_timeout(SEND_TIMEOUT_S):
            await self._socket.send_text(text)
        await asyncio.sleep(max(PERIOD_MIN_S, delay_s))
        with suppress(TimeoutError):
            async with asyncio.timeout(PERIOD_S - max(PERIOD_MIN_S, delay_s)):
                await self._wake_up.wait()

    def _sample(self) -> dict[str, object]:
        """Apply any pending request, and return the time, the changed views and the new events."""
        context = self._context
        sample: dict[str, object] = {
            "time_ns": context.now_ns(),
            "speed": context.sequencer.clock.speed(),
            "asked": self._request_count,
        }
        if self._pending_request is not None:
            try:
                self._watch(json.decode(self._pending_request, type=dict[str, dict[str, object]]))
            except (DecodeError, RecursionError):
                sample["error"] = 'Send a JSON object, such as {"book": {"symbol": "XYZ"}}'
            except ValueError as error:
                sample["error"] = str(error)
            self._pending_request = None
        for name, query in self._views.items():
            try:
                view = json.encode(VIEWS[name].build(context, self._holder, query))
            except HTTPException as error:
                view = json.encode({"error": error.detail, "status": error.status_code})
            if view != self._last_sent.get(name):
                self._last_sent[name], sample[name] = view, Raw(view)
        if self._event_filter is not None:
            sample |= self._take_events(self._event_filter)
        return sample

    def _watch(self, wanted: dict[str, dict[str, object]]) -> None:
        """Replace all that is watched with `wanted`, or raise `ValueError` and change nothing."""
        query_types = {name: view.query for name, view in VIEWS.items()}
        query_types["events"] = queries.EventFilter
        views: dict[str, queries.Query] = {}
        for name, keys in wanted.items():
            if name not in query_types:
                raise ValueError(
                    f"unknown view {name[:64]!r}; {did_you_mean(name[:64], query_types)}"
                )
            try:
                views[name] = query_types[name].model_validate(keys)
            except ValidationError as error:
                raise ValueError(f"{name}: {describe_error(error)}") from None
        events = views.pop("events", None)
        if events is not None and self._event_filter is None:
            self._begin_events()
        self._views, self._last_sent = views, {}
        self._event_filter = events if isinstance(events, queries.EventFilter) else None
        self._streams.recent_commands.set_listening(self, events is not None)

    def _begin_events(self) -> None:
        """Start following events from now.

        A member's open order ids are loaded, so that it is shown the ISOs of its earlier orders.
        """
        self._commands_seen = self._streams.recent_commands.total
        if self._holder != OPERATOR:
            own = open_orders_of(self._context, self._holder)
            ids = [order.id for order in islice(own, ORDER_IDS_MAX)]
            self._visibility = Visibility(self._holder, self._context.engine, reversed(ids))

    def _take_events(self, query: queries.EventFilter) -> dict[str, object]:
        """Return the visible events since the last sample: the latest, if there are too many."""
        symbols, only, without = ("", query.symbol), query.only, query.without
        shown: list[Event] = []
        entries, has_skipped = self._streams.recent_commands.since(self._commands_seen)
        self._commands_seen = self._streams.recent_commands.total
        for _, command, events in entries:
            wanted = [event for event in events if not query.symbol or event.symbol in symbols]
            for event in self._visibility.visible_events(command, wanted) if wanted else ():
                kind = event.__struct_config__.tag
                if kind not in without and (kind in only or not only):
                    shown.append(event)
        has_skipped = has_skipped or len(shown) > EVENTS_MAX
        taken: dict[str, object] = {"skipped": True} if has_skipped else {}
        described = [describe_event(self._context.engine, event) for event in shown[-EVENTS_MAX:]]
        return taken | {"events": described} if shown else taken
