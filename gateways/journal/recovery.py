"""Bringing a venue back from its journal."""

from collections.abc import Iterable

from exchange.model.events import Event, OrderEvent
from exchange.venue import Venue
from gateways.journal.segments import JournalError
from gateways.wire.records import Record


def replay(venue: Venue, recorded: Iterable[Record]) -> None:
    for number, record in enumerate(recorded, 1):
        for time_ns, command, events in record.entries:
            replayed = venue.apply(command, time_ns)
            if replayed != events and _facts(replayed) != _facts(events):
                raise JournalError(
                    f"record {number} of the journal does not replay as it was recorded; "
                    "start the release that wrote it"
                )


def _facts(events: list[Event]) -> list[object]:
    """What members were told of their orders. Wording may differ between releases."""
    return [event.order for event in events if isinstance(event, OrderEvent)]
