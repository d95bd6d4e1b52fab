"""Which events a token's holder may see (Rule 174-AEMI). What is not named here is hidden."""

from collections import OrderedDict
from collections.abc import Iterable

from msgspec import structs

from exchange.engine import Venue
from exchange.model import events
from exchange.model.command_syntax import spell
from exchange.model.commands import Command
from exchange.model.events import Event
from exchange.model.narration import narrate, worth_telling
from gateways.control.permissions import runs_the_post
from gateways.control.tokens import OPERATOR

_PUBLIC = frozenset(
    {events.Printed, events.Corrected, events.Reticked, events.Published, events.StateChanged}
    | {events.ImbalancePublished, events.Indicated, events.OfficialClose, events.Listed}
    | {events.DayStarted, events.Bell, events.AwayQuoted, events.AwayStatusChanged}
)
# An ISO names only its order's id, so a member's latest ids are remembered.
ORDER_IDS_MAX = 20_000


def told(event: Event) -> dict[str, object]:
    return spell(event) | {"words": narrate(event)}


class Sight:
    def __init__(self, holder: str, venue: Venue, order_ids: Iterable[int] = ()) -> None:
        self._holder = holder
        self._venue = venue
        self._order_ids = OrderedDict.fromkeys(order_ids)

    def seen(self, command: Command | None, caused: list[Event]) -> list[Event]:
        if self._holder == OPERATOR:
            return worth_telling(caused)
        is_own = getattr(command, "by", None) == self._holder
        return [shown for event in caused if (shown := self._seen(event, is_own)) is not None]

    def _seen(self, event: Event, is_own_command: bool) -> Event | None:
        holder = self._holder
        match event:
            case events.OrderEvent() if event.order.member == holder:
                self._order_ids[event.order.id] = None
                if len(self._order_ids) > ORDER_IDS_MAX:
                    self._order_ids.popitem(last=False)
                return event
            case events.IsoSent() | events.IsoReturned():
                return event if event.order_id in self._order_ids else None
            case events.Refused() | events.BookShown():
                return event if is_own_command else None
            case events.Estimated() if runs_the_post(holder, self._venue.posts[event.symbol]):
                return event
            case events.Estimated() if holder in event.members:
                return structs.replace(event, members={holder: event.members[holder]})
        return event if type(event) in _PUBLIC else None
