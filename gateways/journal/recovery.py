"""Bringing a venue back from its journal. Where the rules now disagree, the record is the truth."""

from collections.abc import Iterable
from itertools import chain

import structlog

from exchange.model import events
from exchange.model.commands import Command
from exchange.model.events import Event, OrderEvent
from exchange.model.saved import Restore
from exchange.model.terms import Calendar
from exchange.snapshots.loading import load
from exchange.snapshots.recorded import RecordedSymbol, counts_after
from exchange.venue import Venue
from gateways.journal.files import Journal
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
        counts = venue.ledger.counts()
        replayed = venue.apply(command, time_ns)
        if type(command) is Restore:
            self.doubted.pop(command.symbol, None)
        if replayed == recorded and not venue.faults:
            return
        now, then = _facts(replayed), _facts(recorded)
        where = f"the {command.__struct_config__.tag} in record {self._journal.count}"
        for symbol in now.keys() | then.keys():
            if now.get(symbol) != then.get(symbol) and symbol in venue.posts:
                self.doubted.setdefault(symbol, f"this release matches {where} differently")
        for symbol, error in venue.faults.items():
            self.doubted.setdefault(symbol, f"this release raises {error!r} on {where}")
        venue.faults.clear()
        # The other symbols must go on to get the ids that they got.
        if type(command) is not Restore:
            venue.ledger.set_counts(counts_after(counts, recorded))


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
    for symbol in recorded:
        for event in sequencer.apply(symbol.restoration(sequencer.venue.ledger.counts())):
            if isinstance(event, events.Faulted):
                log.error("A symbol cannot be restored", symbol=event.symbol, cause=event.cause)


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
