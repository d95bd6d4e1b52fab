"""Bringing a venue back from its journal. Where the rules now disagree, the record is the truth."""

from collections.abc import Iterable
from itertools import chain

import structlog

from exchange.engine import Venue
from exchange.model import events
from exchange.model.commands import Command
from exchange.model.events import Event, OrderEvent
from exchange.model.settings import SymbolSettings
from exchange.model.snapshot import Restore
from exchange.model.terms import Calendar
from exchange.snapshots.from_events import RecordedSymbol, counts_after
from exchange.snapshots.loading import load
from gateways.journal.files import Journal
from gateways.journal.segments import JournalError
from gateways.sequencer import Sequencer

log = structlog.get_logger()


class Replay:
    """`doubted` has each symbol that has not replayed as it was recorded, and the reason."""

    def __init__(self, journal: Journal, calendar: Calendar, start_ns: int) -> None:
        saved = journal.begin_at_snapshot()
        self.venue = Venue(calendar=calendar, start_ns=start_ns) if saved is None else load(saved)
        self.venue.contains_faults = True
        self.doubted: dict[str, str] = {}
        self._journal = journal

    def catch_up(self) -> None:
        for record in self._journal.read_on():
            for time_ns, command, recorded in record.entries:
                self._apply(command, time_ns, recorded)

    def _apply(self, command: Command, time_ns: int, recorded: list[Event]) -> None:
        venue = self.venue
        if type(command) is SymbolSettings:
            # It may have been another partition's, which only that day's configuration could tell.
            venue.elsewhere = {command.name: "another partition"} if _was_refused(recorded) else {}
        counts = venue.ledger.counts()
        try:
            replayed = venue.apply(command, time_ns)
        except Exception as error:
            raise self._cannot_replay(command, f"it raises {error!r}") from error
        if type(command) is Restore:
            self.doubted.pop(command.symbol, None)
        if replayed == recorded and not venue.faults:
            return
        if type(command) is SymbolSettings and not self._is_in_force(command, recorded):
            raise self._cannot_replay(command, f"it refuses the settings of {command.name}")
        where = self._place_of(command)
        for symbol, fault in venue.faults.items():
            self.doubted.setdefault(symbol, f"this release raises {fault!r} on {where}")
        venue.faults.clear()
        now, then = _facts(replayed), _facts(recorded)
        for symbol in now | then:
            if now.get(symbol) != then.get(symbol) and symbol in venue.posts:
                self.doubted.setdefault(symbol, f"this release matches {where} differently")
        # The other symbols must go on to get the ids that they got.
        if type(command) is not Restore:
            venue.ledger.set_counts(counts_after(counts, recorded))

    def _is_in_force(self, settings: SymbolSettings, recorded: list[Event]) -> bool:
        """Or was refused at the time. A restoration takes a symbol's settings as they stand."""
        post = self.venue.posts.get(settings.name)
        return _was_refused(recorded) or (post is not None and post.settings == settings)

    def _place_of(self, command: Command) -> str:
        return f"the {command.__struct_config__.tag} in record {self._journal.count}"

    def _cannot_replay(self, command: Command, cause: str) -> JournalError:
        return JournalError(
            f"this release cannot replay {self._place_of(command)} of {self._journal.folder}: "
            f"{cause}. Nothing was changed; start the release that wrote it, and stop that with "
            "SIGTERM, which leaves nothing to replay"
        )


def _was_refused(caused: list[Event]) -> bool:
    return any(type(event) is events.Refused for event in caused)


def _facts(caused: list[Event]) -> dict[str, list[object]]:
    """By symbol. Wording, and the fields that a later release adds to an event, are left out."""
    facts: dict[str, list[object]] = {}
    for event in caused:
        fact: object
        match event:
            case OrderEvent():
                fact = type(event), event.order
            case events.Filed():
                fact = event.order_id, event.price, event.resting, event.display_id
            case events.Printed():
                fact = event.trade_id, event.qty, event.price
            case events.IsoSent():
                fact = event.iso, event.market, event.order_id, event.qty, event.price
            case events.Reticked():
                fact = event.last, event.plus_tick
            case events.StateChanged():
                fact = event.phase, event.auto_ex
            case _:
                continue
        facts.setdefault(event.symbol, []).append(fact)
    return facts


def restore_symbols(sequencer: Sequencer, journal: Journal, symbols: Iterable[str]) -> None:
    """Each begins again, halted, from its recorded events. Call it within a batch."""
    saved, entries = journal.since_snapshot()
    recorded = [RecordedSymbol(symbol, saved) for symbol in symbols]
    for _, command, caused in chain(entries, sequencer.entries):
        for symbol in recorded:
            symbol.follow(command, caused)
    # After a snapshot, no start replays the fault, and the next fault has little to read.
    journal.wants_snapshot = True
    for symbol in recorded:
        for event in sequencer.apply(symbol.restoration(sequencer.venue.ledger.counts())):
            if isinstance(event, events.Faulted):
                log.error("A symbol cannot be restored", symbol=event.symbol, cause=event.cause)
                sequencer.unrestored.add(event.symbol)
                journal.wants_snapshot = False


def mend_faults(sequencer: Sequencer, journal: Journal) -> None:
    faults = dict(sequencer.venue.faults)
    sequencer.venue.faults.clear()
    for symbol, error in faults.items():
        log.error("A fault has halted a symbol; `resume` reopens it", symbol=symbol, exc_info=error)
    restore_symbols(sequencer, journal, faults)


def mend_doubts(sequencer: Sequencer, journal: Journal, doubted: dict[str, str]) -> None:
    for symbol, cause in doubted.items():
        log.error(
            "A symbol returns halted, with its recorded orders and fills; `resume` reopens it",
            symbol=symbol,
            cause=cause,
        )
    if doubted:
        restore_symbols(sequencer, journal, doubted)
        sequencer.commit()
