"""Which events a token's holder may see (Rule 174-AEMI).

An event that is not named here is hidden from members.
"""

from collections import OrderedDict
from collections.abc import Iterable

from exchange.engine import Engine
from exchange.model import events
from exchange.model.command_syntax import event_to_dict
from exchange.model.commands import Command
from exchange.model.events import Event
from exchange.model.frozen_struct import replace
from exchange.model.narration import narrate, without_book_updates
from gateways.control.permissions import is_operator_or_specialist
from gateways.control.tokens import OPERATOR

_PUBLIC = frozenset(
    {events.Printed, events.Corrected, events.Reticked, events.Published, events.StateChanged}
    | {events.ImbalancePublished, events.Indicated, events.OfficialClose, events.Listed}
    | {events.DayStarted, events.Bell, events.AwayQuoted, events.AwayStatusChanged}
)
# An ISO event names its order only by id, so this many of a member's latest order ids are kept.
ORDER_IDS_MAX = 20_000


def describe_event(engine: Engine, event: Event) -> dict[str, object]:
    """Return an event's fields for JSON, with a description in English under `words`."""
    post = engine.posts.get(event.symbol)
    words = narrate(event) if post is None else narrate(event, post.rule_set.name)
    return event_to_dict(event) | {"words": words}


class Visibility:
    """Filters events for one token's holder. `order_ids` are a member's orders, oldest first."""

    def __init__(self, holder: str, engine: Engine, order_ids: Iterable[int] = ()) -> None:
        self._holder = holder
        self._engine = engine
        self._order_ids = OrderedDict.fromkeys(order_ids)

    def visible_events(self, command: Command | None, command_events: list[Event]) -> list[Event]:
        """Return those of a command's events that the holder may see."""
        if self._holder == OPERATOR:
            return without_book_updates(command_events)
        is_own = getattr(command, "by", None) == self._holder
        return [
            shown
            for event in command_events
            if (shown := self._visible_part(event, is_own)) is not None
        ]

    def _visible_part(self, event: Event, is_own_command: bool) -> Event | None:
        """Return the event, a copy with only this member's part, or None if it is hidden."""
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
            case events.Estimated() if is_operator_or_specialist(
                holder, self._engine.posts[event.symbol]
            ):
                return event
            case events.Estimated() if holder in event.members:
                return replace(event, members={holder: event.members[holder]})
        return event if type(event) in _PUBLIC else None
