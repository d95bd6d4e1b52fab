"""`Events`, a list of events that prints as readable text and converts to table rows."""

from collections.abc import Iterable
from html import escape
from typing import Any, SupportsIndex, overload

from exchange.model.command_syntax import field_format, keys_of
from exchange.model.events import Event
from exchange.model.frozen_struct import FrozenStruct
from exchange.model.narration import narrate, without_book_updates
from exchange.model.prices import DOLLAR, format_size
from exchange.model.times import format_clock, in_new_york
from exchange.scenarios.text import printable

# How many lines `repr` and a notebook show from each end of a long list.
LINES_SHOWN = 30


class Events(list[Event]):
    """A list of events that prints as one line for each. Its slices and sums are `Events` too.

    `print` shows every line, while `repr` and a notebook shorten a long list. `Filed` events are
    not shown, unless the list holds nothing else.
    """

    __slots__ = ()

    def of(self, *kinds: type[Event]) -> "Events":
        """Return the events that are instances of the given classes, such as `events.Filled`."""
        return Events(event for event in self if isinstance(event, kinds))

    def rows(self) -> list[dict[str, Any]]:
        """Return a flat dictionary for each event, for `pandas.DataFrame`. Prices are dollars."""
        return [
            {
                "time": in_new_york(event.time_ns),
                "event": event.__struct_config__.tag,
                **_columns(event, ""),
                "words": narrate(event),
            }
            for event in self
        ]

    def __str__(self) -> str:
        return _as_text([_line(event) for event in self._shown()])

    def __repr__(self) -> str:
        return _as_text(self._shortened())

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str | None:
        cell = '<td style="text-align: left">{}</td>'.format
        rows = ("".join(cell(escape(text)) for text in line) for line in self._shortened())
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>" if self else None

    def __add__(self, other: Iterable[Event]) -> "Events":  # type: ignore[override]
        return Events([*self, *other])

    @overload
    def __getitem__(self, index: SupportsIndex) -> Event: ...
    @overload
    def __getitem__(self, index: slice) -> "Events": ...
    def __getitem__(self, index: SupportsIndex | slice) -> "Event | Events":
        if isinstance(index, slice):
            return Events(super().__getitem__(index))
        return super().__getitem__(index)

    def _shown(self) -> list[Event]:
        return without_book_updates(self) or list(self)

    def _shortened(self) -> list[tuple[str, str, str]]:
        """Return the lines to show, with the middle of a long list replaced by a count."""
        shown = self._shown()
        left_out = len(shown) - 2 * LINES_SHOWN
        if left_out <= 0:
            return [_line(event) for event in shown]
        gap = ("...", "", f"{left_out:,} more; print() shows all")
        return [*map(_line, shown[:LINES_SHOWN]), gap, *map(_line, shown[-LINES_SHOWN:])]


def _line(event: Event) -> tuple[str, str, str]:
    """Return an event's time of day, symbol and description."""
    return format_clock(event.time_ns), printable(event.symbol), printable(narrate(event))


def _as_text(lines: list[tuple[str, str, str]]) -> str:
    width = max((len(symbol) for _, symbol, _ in lines), default=0)
    text = "\n".join(f"{clock:<12}  {symbol:<{width}}  {words}" for clock, symbol, words in lines)
    return text or "Nothing happened"


def _columns(struct: FrozenStruct, prefix: str) -> dict[str, Any]:
    """Flatten a struct into columns. A nested struct's columns are prefixed with its field name."""
    columns: dict[str, Any] = {}
    for name in keys_of(type(struct)).values():
        value, form = getattr(struct, name), field_format(type(struct), name)
        if isinstance(value, FrozenStruct):
            columns |= _columns(value, f"{name}_")
        elif form in ("price", "amount"):
            columns[prefix + name] = value / DOLLAR if value or form == "amount" else None
        elif form == "sizes":
            columns[prefix + name] = ",".join(format_size(*level) for level in value)
        else:
            columns[prefix + name] = value
    return columns
