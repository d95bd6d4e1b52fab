"""Stamps each command, applies it, journals it with its events, and only then lets them out.

It works in batches. Whoever has input calls `begin`, `submit` as often as it likes, and `commit`.
Outlets hear each event at once and prepare their output, but they send it only when told.

No batch is unbounded. Whoever has more input stops at `is_batch_full`, and `begin` fires only a
batch's worth of overdue timers. The exchange's time then lags until later batches have caught up.

No outlet can stop trading. Its error is logged and journaled, and it recovers what it can. The
command stands, so a restart replays it and no outlet hears of it again.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Final, Protocol, final

import structlog
from mypy_extensions import mypyc_attr

from exchange.engine import Venue
from exchange.model.commands import Command, Fault
from exchange.model.events import Event
from exchange.model.times import SECOND
from gateways.system.clock import Clock
from gateways.wire.journal_records import Entry, Mark, Record

Release = Callable[[], None]

# A batch is full with so much work: a unit for each command, event and entry of market data.
WORK_MAX: Final = 4_000
# Or after so long, for the work that leaves no event behind.
BATCH_TIME_MAX_NS: Final = SECOND // 50
# With no batch for this long, the process was paused. For a while after, requests may be old.
_PAUSE_NS: Final = SECOND // 2
_AFTER_PAUSE_NS: Final = 5 * SECOND
# The clock is read again each time that a batch has done so much more.
_WORK_BETWEEN_LOOKS: Final = 16
_CAUSE_LENGTH_MAX: Final = 1_000

log = structlog.get_logger()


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

    def name(self) -> str:
        """What the log and the journal call this outlet."""
        return type(self).__name__.lower()

    def hear(self, events: list[Event]) -> None:
        """Prepare the output for the events of one command."""

    def recover(self, events: list[Event]) -> None:
        """Drop what an error in `hear` left half written, and make up for it if possible.

        If this raises too, it is called once more, with no events.
        """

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
        # How many errors each outlet has raised in this process.
        self.outlet_faults: Final[dict[str, int]] = {}
        # The symbols that a fault has closed, because they could not even be restored.
        self.unrestored: Final[set[str]] = set()
        # Whether timers are overdue, so that the exchange's time lags behind its clock.
        self.is_behind = False
        # The batch in hand: its number in the journal, its times, and the work done so far.
        self.batch = store.count + 1
        self.real_ns = clock.real_ns()
        self.steady_ns = clock.steady_ns()
        self.now_ns = venue.now_ns
        self.entries: list[Entry] = []
        self.work = 0
        self._next_look = _WORK_BETWEEN_LOOKS
        # How many records are safe, and the latest that overdue timers have filled.
        self._flushed = self._catch_up_batch = store.count
        self._pause_began_ns = self._pause_ended_ns = self.steady_ns - _AFTER_PAUSE_NS
        # Output that waits for a flush: its record's number, when it was sealed, and its sender.
        self._held: Final[deque[tuple[int, int, Release]]] = deque()
        self._unrecorded_faults: Final[dict[str, str]] = {}
        self._fault_logged_ns: Final[dict[str, int]] = {}

    def begin(self) -> None:
        """Read the clocks, and fire the timers that are due."""
        before_ns = self.steady_ns
        self.real_ns = self.clock.real_ns()
        self.steady_ns = self.clock.steady_ns()
        if self.steady_ns - before_ns > _PAUSE_NS:
            self._pause_began_ns, self._pause_ended_ns = before_ns, self.steady_ns
        if not self.must_wait_for_flush():
            self.catch_up()

    def must_wait_for_flush(self) -> bool:
        """Whether overdue timers wait for the last batch of them, so that no output piles up."""
        return self.is_behind and self._flushed < self._catch_up_batch

    def backlog_ns(self) -> int:
        """How long a request that is read now may have waited, through a pause of the process."""
        is_recent = self.steady_ns - self._pause_ended_ns < _AFTER_PAUSE_NS
        return self.steady_ns - self._pause_began_ns if is_recent else 0

    def catch_up(self) -> None:
        """Fire the timers that are due, up to a batch's worth, and move the batch's time on."""
        venue = self.venue
        until_ns = max(self.now_ns, self.clock.exchange_ns(self.steady_ns))
        # Timers of one instant stay together, so that no order comes between two closes.
        while venue.next_due_ns() <= until_ns and self.work < WORK_MAX:
            self.now_ns = max(self.now_ns, venue.next_due_ns())
            self._fire_due_timers()
        self.is_behind = venue.next_due_ns() <= until_ns
        if not self.is_behind:
            self.now_ns = until_ns
        elif self.entries:
            self._catch_up_batch = self.batch

    def submit(self, command: Command) -> list[Event]:
        """Apply a command, and whatever it makes due at once. Returns its own events alone."""
        events = self._apply(command, self.now_ns)
        self._fire_due_timers()
        return events

    def apply(self, command: Command) -> list[Event]:
        """Apply a command at the venue's own time, with no timer let in."""
        return self._apply(command, self.venue.now_ns)

    def record(self, command: Command) -> None:
        """Apply a command for the journal's readers alone: no outlet hears of it."""
        time_ns = self.venue.now_ns
        self.entries.append((time_ns, command, self.venue.apply(command, time_ns)))

    def is_batch_full(self) -> bool:
        """Whether a caller with more input should commit, and let others have a turn."""
        if self.work < self._next_look:
            return False
        self._next_look = min(WORK_MAX, self.work + _WORK_BETWEEN_LOOKS)
        return self.work >= WORK_MAX or self.clock.steady_ns() - self.steady_ns >= BATCH_TIME_MAX_NS

    def commit(self, own_mark: Mark | None = None, then: Release | None = None) -> None:
        """Journal the batch. `then` is called once it is as safe as the journal's `sync` says."""
        marks = [] if own_mark is None else [own_mark]
        releases = [self._seal(outlet, marks) for outlet in self.outlets]
        releases.append(then)
        if self._unrecorded_faults:
            self._record_faults()
        if (self.entries or marks) and self.failure is None:
            try:
                self.store.append(Record(self.entries, marks))
                self.batch += 1
            except OSError as error:
                self.failure = error
        self.entries = []
        self.work, self._next_look = 0, _WORK_BETWEEN_LOOKS
        for release in releases:
            if release is not None and self.failure is None:
                self._held.append((self.batch - 1, self.steady_ns, release))
        if not self.waits_for_flush:
            self.flushed(self.batch - 1)
        self.on_commit()

    def flushed(self, count: int) -> None:
        """Send the output held for the first `count` records, which are now safe."""
        self._flushed = max(self._flushed, count)
        held = self._held
        while held and held[0][0] <= count and self.failure is None:
            self.attempt("output", held.popleft()[2])

    def held_for_ns(self) -> int:
        """How long the oldest output has waited for its flush, or 0 if none waits."""
        return self.clock.steady_ns() - self._held[0][1] if self._held else 0

    def attempt(self, outlet: str, work: Callable[[], None]) -> None:
        """Do some of an outlet's work, and contain any error that it raises."""
        try:
            work()
        except Exception as error:
            self.contain(outlet, error)

    def contain(self, outlet: str, error: Exception) -> None:
        """Count an outlet's error, journal it once a batch, and log it once a second."""
        self.outlet_faults[outlet] = count = self.outlet_faults.get(outlet, 0) + 1
        self._unrecorded_faults.setdefault(outlet, repr(error)[:_CAUSE_LENGTH_MAX])
        if count == 1 or self.steady_ns - self._fault_logged_ns[outlet] >= SECOND:
            self._fault_logged_ns[outlet] = self.steady_ns
            text = "A fault has cost an outlet some output; trading goes on"
            log.error(text, outlet=outlet, faults=count, exc_info=error)

    def _fire_due_timers(self) -> None:
        venue = self.venue
        while venue.next_due_ns() <= self.now_ns:
            command = venue.take_due(self.now_ns)
            if command is not None:
                self._apply(command, venue.now_ns)

    def _apply(self, command: Command, time_ns: int) -> list[Event]:
        events = self.venue.apply(command, time_ns)
        self.entries.append((time_ns, command, events))
        self.work += 1 + len(events)
        for outlet in self.outlets:
            try:
                outlet.hear(events)
            except Exception as error:
                self.contain(outlet.name(), error)
                self._recover(outlet, events)
        if self.venue.faults:
            self.on_fault()
        return events

    def _recover(self, outlet: Outlet, events: list[Event]) -> None:
        try:
            outlet.recover(events)
        except Exception as error:
            self.contain(outlet.name(), error)
            if events:
                self._recover(outlet, [])

    def _seal(self, outlet: Outlet, marks: list[Mark]) -> Release | None:
        try:
            return outlet.seal(marks)
        except Exception as error:
            self.contain(outlet.name(), error)
            return None

    def _record_faults(self) -> None:
        for outlet, cause in self._unrecorded_faults.items():
            self.record(Fault("", f"{outlet}: {cause}"))
        self._unrecorded_faults.clear()
