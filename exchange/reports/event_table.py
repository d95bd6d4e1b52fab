"""The export of every event: as rows for a spreadsheet, or as JSON objects for a program."""

from collections.abc import Iterable, Iterator

from exchange.model.command_syntax import event_to_dict
from exchange.model.events import Event, OrderEvent, Pegged
from exchange.model.narration import Narrator, narrate
from exchange.reports.story import format_time
from exchange.reports.tables import Row, Selection, price_cell

COLUMNS = (
    *("time", "time_ns", "symbol", "event", "member", "order", "order_id", "trade_id"),
    *("qty", "price", "words"),
)


def rows(events: Iterable[Event], selection: Selection) -> Iterator[Row]:
    """Yield a row of `COLUMNS` for each selected event, ending with the event in words."""
    narrator = Narrator()
    for event in _selected_events(narrator.following(events), selection):
        tag = str(event.__struct_config__.tag)
        order = event.order if isinstance(event, OrderEvent) else None
        member_and_name = (order.member, order.name) if order else (None, None)
        order_id = order.id if order else getattr(event, "order_id", None)
        qty_source = event if order is None or hasattr(event, "qty") else order
        price = event.price if type(event) is Pegged else getattr(qty_source, "price", 0)
        yield (
            *(
                format_time(event.time_ns),
                event.time_ns,
                event.symbol or None,
                tag,
                *member_and_name,
                order_id,
            ),
            *(getattr(event, "trade_id", 0) or None, getattr(qty_source, "qty", None)),
            price_cell(price) if tag != "filed" else None,
            narrate(event, narrator.rules_of(event.symbol)),
        )


def json_objects(events: Iterable[Event], selection: Selection) -> Iterator[dict[str, object]]:
    """Yield each selected event as a JSON object, with all its fields and a readable time."""
    for event in _selected_events(events, selection):
        yield {"time": format_time(event.time_ns), **event_to_dict(event)}


def _selected_events(events: Iterable[Event], selection: Selection) -> Iterator[Event]:
    """Yield the events that match `selection`. A member's events are those of its orders."""
    live: set[int] = set()
    for event in events:
        if selection.member and isinstance(event, OrderEvent):
            if event.order.member != selection.member:
                continue
            (live.add if event.order.leaves else live.discard)(event.order.id)
        elif selection.member and getattr(event, "order_id", 0) not in live:
            continue
        if selection.matches_symbol(event.symbol) and selection.matches_time(event.time_ns):
            yield event
