"""Every event: in words for a spreadsheet, or with all its fields for a program."""

from collections.abc import Iterable, Iterator

from exchange.model.command_syntax import spell
from exchange.model.events import Event, OrderEvent
from exchange.model.narration import narrate
from exchange.reports.story import format_time
from exchange.reports.tables import Row, Selection, price_cell

COLUMNS = (
    *("time", "time_ns", "symbol", "event", "member", "order", "order_id", "trade_id"),
    *("qty", "price", "words"),
)


def rows(heard: Iterable[Event], selection: Selection) -> Iterator[Row]:
    for event in _selected(heard, selection):
        tag = str(event.__struct_config__.tag)
        order = event.order if isinstance(event, OrderEvent) else None
        named = (order.member, order.name) if order else (None, None)
        number = order.id if order else getattr(event, "order_id", None)
        sized = event if order is None or hasattr(event, "qty") else order
        yield (
            *(format_time(event.time_ns), event.time_ns, event.symbol or None, tag, *named, number),
            *(getattr(event, "trade_id", 0) or None, getattr(sized, "qty", None)),
            price_cell(getattr(sized, "price", 0)) if tag != "filed" else None,
            narrate(event),
        )


def objects(heard: Iterable[Event], selection: Selection) -> Iterator[dict[str, object]]:
    for event in _selected(heard, selection):
        yield {"time": format_time(event.time_ns), **spell(event)}


def _selected(heard: Iterable[Event], selection: Selection) -> Iterator[Event]:
    """A member's events are those of its orders."""
    live: set[int] = set()
    for event in heard:
        if selection.member and isinstance(event, OrderEvent):
            if event.order.member != selection.member:
                continue
            (live.add if event.order.leaves else live.discard)(event.order.id)
        elif selection.member and getattr(event, "order_id", 0) not in live:
            continue
        if selection.has_symbol(event.symbol) and selection.has_time(event.time_ns):
            yield event
