"""Stamps each command, applies it, journals it with its events, and only then lets them out.

It works in batches. Whoever has input calls `begin`, `submit` as often as it likes, and `commit`.
Outlets hear each event at once and prepare their output, but they send it only when told.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Final, Protocol, final

from mypy_extensions import mypyc_attr

from exchange.model.commands import Command
from exchange.model.events import Event
from exchange.venue import Venue
from gateways.clock import Clock
from gateways.wire.records import Entry, Mark, Record

Release = Callable[[], None]


class Store(Protocol):
    """The journal, as the sequencer and its outlets see it."""

    # The records written so far, and each stream's latest mark.
    count: int
    marks: dict[str, Mark]

    def append(self, record: Record) -> None: ...

    def sent(self, stream: str, number: int) -> Iterator[Mark]:
        """The stream's messages that are still kept, from the mark that holds this number on."""


@mypyc_attr(allow_interpreted_subclasses=True)
class Outlet:
    """A base class, since compiled code calls a protocol's methods by name."""

    def hear(self, events: list[Event]) -> None:
        """Those of one command."""

    def seal(self, marks: list[Mark]) -> Release | None:
        """Add the batch's output to its record, and return what will send it."""
        raise NotImplementedError


@final
class Sequencer:
    def __init__(self, venue: Venue, store: Store, clock: Clock, waits_for_flush: bool) -> None:
        self.venue: Final = venue
        self.store: Final = store
        self.clock: Final = clock
        self.waits_for_flush: Final = waits_for_flush
        self.outlets: Final[list[Outlet]] = []
        # Called after each commit, by whoever keeps the time and flushes.
        self.on_commit: Callable[[], None] = lambda: None
        # Called when a command has left the venue with a symbol to restore.
        self.on_fault: Callable[[], None] = lambda: None
        # Once the journal has failed, nothing more is let out.
        self.failure: OSError | None = None
        # The batch in hand: its number in the journal, and its times.
        self.batch = store.count + 1
        self.real_ns = clock.real_ns()
        self.now_ns = venue.now_ns
        self.entries: list[Entry] = []
        self._held: Final[deque[tuple[int, Release]]] = deque()

    def begin(self) -> None:
        self.real_ns = self.clock.real_ns()
        self.now_ns = max(self.now_ns, self.clock.exchange_ns(self.real_ns))
        self._catch_up()

    def submit(self, command: Command) -> list[Event]:
        """The events of this command alone."""
        events = self._apply(command, self.now_ns)
        self._catch_up()
        return events

    def apply(self, command: Command) -> list[Event]:
        """At the venue's own time, and with no timer let in."""
        return self._apply(command, self.venue.now_ns)

    def record(self, command: Command) -> None:
        """For the journal's readers alone: no outlet hears of it."""
        time_ns = self.venue.now_ns
        self.entries.append((time_ns, command, self.venue.apply(command, time_ns)))

    def commit(self, own_mark: Mark | None = None, then: Release | None = None) -> None:
        """`then` is called when all up to here is as safe as the journal's `sync` makes it."""
        marks = [] if own_mark is None else [own_mark]
        releases = [outlet.seal(marks) for outlet in self.outlets]
        releases.append(then)
        if (self.entries or marks) and self.failure is None:
            try:
                self.store.append(Record(self.entries, marks))
                self.batch += 1
            except OSError as error:
                self.failure = error
        self.entries = []
        for release in releases:
            if release is not None and self.failure is None:
                self._held.append((self.batch - 1, release))
        if not self.waits_for_flush:
            self.flushed(self.batch - 1)
        self.on_commit()

    def flushed(self, count: int) -> None:
        """So many records are safe."""
        held = self._held
        while held and held[0][0] <= count and self.failure is None:
            held.popleft()[1]()

    def _catch_up(self) -> None:
        venue = self.venue
        while venue.next_due_ns() <= self.now_ns:
            command = venue.take_due(self.now_ns)
            if command is not None:
                self._apply(command, venue.now_ns)

    def _apply(self, command: Command, time_ns: int) -> list[Event]:
        events = self.venue.apply(command, time_ns)
        self.entries.append((time_ns, command, events))
        for outlet in self.outlets:
            outlet.hear(events)
        if self.venue.faults:
            self.on_fault()
        return events
