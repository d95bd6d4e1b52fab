"""`Events`, a list of events that prints as readable text and converts to table rows."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any, Self, SupportsIndex, overload

from exchange.model.command_syntax import field_format, keys_of
from exchange.model.events import Event
from exchange.model.frozen_struct import FrozenStruct
from exchange.model.narration import Narrator, without_book_updates
from exchange.model.prices import DOLLAR, format_size
from exchange.model.terms import Rules
from exchange.model.times import format_clock, in_new_york
from exchange.scenarios.text import printable

# How many lines `repr` and a notebook show from each end of a long list.
LINES_SHOWN = 30


class Events(list[Event]):
    """A list of events that prints as one line for each. Its slices and sums are `Events` too.

    `print` shows every line, while `repr` and a notebook shorten a long list. `Filed` events are
    not shown, unless the list holds nothing else.
    """

    # The rule set of each symbol as the list begins, which decides the words. It may be unset.
    __slots__ = ("_rules",)
    _rules: Mapping[str, Rules]

    def of(self, *kinds: type[Event]) -> "Events":
        """Return the events that are instances of the given classes, such as `events.Filled`."""
        return self._part(event for event in self if isinstance(event, kinds))

    def rows(self) -> list[dict[str, Any]]:
        """Return a flat dictionary for each event, for `pandas.DataFrame`. Prices are dollars."""
        narrator = self._narrator()
        return [
            {
                "time": in_new_york(event.time_ns),
                "event": event.__struct_config__.tag,
                **_columns(event, ""),
                "words": narrator.narrate(event),
            }
            for event in self
        ]

    def __str__(self) -> str:
        narrator = self._narrator()
        return _as_text([_line(event, narrator) for event in self._shown()])

    def __repr__(self) -> str:
        return _as_text(self._shortened())

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str | None:
        cell = '<td style="text-align: left">{}</td>'.format
        rows = ("".join(cell(escape(text)) for text in line) for line in self._shortened())
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>" if self else None

    def __add__(self, other: Iterable[Event]) -> "Events":  # type: ignore[override]
        total = self._part(self)
        total.extend(other)
        return total

    def __iadd__(self, other: Iterable[Event]) -> Self:  # type: ignore[override]
        self.extend(other)
        return self

    def extend(self, other: Iterable[Event]) -> None:
        own, others = _rules_of(self), _rules_of(other)
        if others and others is not own:
            set_rules(self, {**others, **own} if own else others)
        super().extend(other)

    @overload
    def __getitem__(self, index: SupportsIndex) -> Event: ...
    @overload
    def __getitem__(self, index: slice) -> "Events": ...
    def __getitem__(self, index: SupportsIndex | slice) -> "Event | Events":
        if isinstance(index, slice):
            return self._part(super().__getitem__(index))
        return super().__getitem__(index)

    def _narrator(self) -> Narrator:
        return Narrator(_rules_of(self))

    def _part(self, events: Iterable[Event]) -> "Events":
        """Return some of these events, in the same words even if they lack a symbol's listing."""
        return set_rules(Events(events), _rules_of(self))

    def _shown(self) -> list[Event]:
        return without_book_updates(self) or list(self)

    def _shortened(self) -> list[tuple[str, str, str]]:
        """Return the lines to show, with the middle of a long list replaced by a count."""
        shown, narrator = self._shown(), self._narrator()
        left_out = len(shown) - 2 * LINES_SHOWN
        if left_out <= 0:
            return [_line(event, narrator) for event in shown]
        gap = ("...", "", f"{left_out:,} more; print() shows all")
        first = [_line(event, narrator) for event in shown[:LINES_SHOWN]]
        for event in shown[LINES_SHOWN:-LINES_SHOWN]:
            narrator.follow(event)
        return [*first, gap, *(_line(event, narrator) for event in shown[-LINES_SHOWN:])]


def set_rules(events: Events, rules: Mapping[str, Rules]) -> Events:
    """Tell a list the rule sets of its symbols, and return it. The mapping is not copied."""
    events._rules = rules
    return events


def _rules_of(events: Iterable[Event]) -> Mapping[str, Rules]:
    return getattr(events, "_rules", {})


def _line(event: Event, narrator: Narrator) -> tuple[str, str, str]:
    """Return an event's time of day, symbol and description."""
    words = narrator.narrate(event)
    return format_clock(event.time_ns), printable(event.symbol), printable(words)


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
        elif form in ("price", "amount", "offset"):
            columns[prefix + name] = value / DOLLAR if value or form != "price" else None
        elif form == "sizes":
            columns[prefix + name] = ",".join(format_size(*level) for level in value)
        else:
            columns[prefix + name] = value
    return columns
