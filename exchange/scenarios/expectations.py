"""The `expect` lines of a scenario: parsing them, and finding the actual values to compare."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

from exchange.model.command_syntax import (
    CommandSyntaxError,
    bare_word_error,
    did_you_mean,
    format_order_name,
    parse_value,
    split_key_value,
)
from exchange.model.events import (
    Event,
    Filled,
    FillsSplit,
    Handed,
    ImbalancePublished,
    IsoSent,
    OfficialClose,
    OrderEvent,
    Printed,
    Revised,
)
from exchange.model.orders import Order, stamp_of
from exchange.model.prices import format_size
from exchange.model.terms import (
    Allotments,
    Cause,
    Name,
    OrderName,
    Phase,
    QuoteCondition,
    Reason,
    Sizes,
    Symbol,
)
from exchange.state.holdings import kind_of_change
from exchange.state.post import Post
from exchange.trading.book_view import book_seen_by

# For each subject of `expect`, its keys and the type of each key's value.
_KEYS: dict[str, dict[str, object]] = {
    "fills": {},
    "prints": {},
    "isos": {},
    "refused": {},
    "order": {
        "status": Literal["new", "partial", "filled", "cancelled", "rejected"],
        "leaves": int,
        "routed": int,
        "pending": Literal["cancel", "replace", "none"],
    },
    "apq": {"bid": Sizes, "ask": Sizes, "condition": QuoteCondition},
    "state": {"phase": Phase, "auto_ex": Literal["on", "off"], "reason": Reason},
    "book": {"by": Name, "bid": Sizes, "ask": Sizes, "reserve_bid": Sizes, "reserve_ask": Sizes},
    "disablements": dict.fromkeys(get_args(Reason)[1:], int),
    "imbalance": {"side": Literal["buy", "sell", "none"], "qty": int},
    "conditions": {},
    "held": {},
    "handed": {"cause": Cause},
    "split": {"customers": Allotments, "late": bool},
}
# The subjects that take the name of an order or member, and those that take a list of sizes.
_NAMED_SUBJECTS = ("fills", "order", "split", "handed")
_LIST_SUBJECTS = ("fills", "prints", "isos")


@dataclass(frozen=True)
class Expectation:
    """A parsed `expect` line.

    `name` is the order or member that the line is about, if any. `wanted` holds each expected value
    as text in a canonical form, so that the same text is both compared and shown in a failure.
    """

    subject: str
    name: str
    symbol: str
    wanted: dict[str, str]


def parse_expectation(words: list[str]) -> Expectation:
    """Parse the words that follow `expect`. Raise `CommandSyntaxError` if they are malformed."""
    subject = words[0].lower() if words else ""
    if subject not in _KEYS:
        raise CommandSyntaxError(f"cannot expect {subject!r}; {did_you_mean(subject, _KEYS)}")
    items = [word for word in words[1:] if _is_positional(word)]
    if subject in _NAMED_SUBJECTS and not items:
        raise CommandSyntaxError(f"expect {subject} needs a name")
    name = (
        parse_value("name", _name_in(items.pop(0)), OrderName) if subject in _NAMED_SUBJECTS else ""
    )
    hints = {**_KEYS[subject], "symbol": Symbol}
    wanted = {}
    for key, text in (split_key_value(word) for word in words[1:] if not _is_positional(word)):
        if key.lower() not in hints:
            raise CommandSyntaxError(
                f"expect {subject} has no key {key!r}; {did_you_mean(key, hints)}"
            )
        value = parse_value(key, text, hints[key.lower()])
        wanted[key.lower()] = _format_sizes(value) if hints[key.lower()] == Sizes else str(value)
    symbol = wanted.pop("symbol", "")
    name = wanted.pop("by", name)
    if subject in _LIST_SUBJECTS:
        wanted[subject] = _parse_list(subject, items)
    elif subject == "conditions" or (subject == "held" and " ".join(items).lower() == "none"):
        wanted[subject] = " ".join(items).lower()
    elif subject == "held":
        wanted[subject] = " ".join(format_order_name(_name_in(item)) for item in items)
    elif subject == "imbalance" and [item.lower() for item in items] == ["none"]:
        wanted["side"] = "none"
    elif items:
        raise bare_word_error(items[0])
    elif subject == "refused":
        wanted["refused"] = "true"
    elif not wanted:
        raise CommandSyntaxError(f"expect {subject} needs one of: {', '.join(_KEYS[subject])}")
    return Expectation(subject, name, symbol, wanted)


def _is_positional(word: str) -> bool:
    """Whether a word is a name or a list item, as opposed to `key=value`."""
    return "=" not in word or word.lower().startswith("name:=")


def _name_in(item: str) -> str:
    """Return the name in one word of an `expect` line: bare, or written `name:="..."`."""
    if "=" not in item:
        return item
    _, name = split_key_value(item)
    return name


def _parse_list(subject: str, items: list[str]) -> str:
    """Parse the items of `expect fills`, `prints` or `isos` into their canonical text."""
    if not items:
        raise CommandSyntaxError(f"expect {subject} needs a list, or `none`")
    if subject == "isos" and items[0].lower() != "none":
        isos = [item.rpartition(":") for item in items]
        if not all(market for market, _, _ in isos):
            raise CommandSyntaxError("write an ISO as NYSE:500@5.79")
        return " ".join(
            f"{m}:{_format_sizes(parse_value('iso', size, Sizes))}" for m, _, size in isos
        )
    sizes = parse_value(subject, ",".join(items), Sizes)
    return _format_summed(sizes) if subject == "fills" else _format_sizes(sizes)


def _format_sizes(sizes: Iterable[tuple[int, int]]) -> str:
    return " ".join(format_size(qty, price) for qty, price in sizes) or "none"


def _format_summed(sizes: Iterable[tuple[int, int]]) -> str:
    """Format sizes summed by price, lowest price first, leaving out any that sum to zero."""
    by_price: Counter[int] = Counter()
    for qty, price in sizes:
        by_price[price] += qty
    return _format_sizes((qty, price) for price, qty in sorted(by_price.items()) if qty)


class Observer:
    """Records a scenario's events, and looks up the actual values for its expectations."""

    def __init__(self) -> None:
        # The player fills in these two: the orders by ClOrdID, with None for a refused order, and
        # whether the latest command was refused.
        self.orders: dict[str, Order | None] = {}
        self.refused = False
        # (event, qty, price). A revision adds the old fill with a negative qty, and the new fill.
        self._fills: list[tuple[OrderEvent, int, int]] = []
        self._prints: list[Printed] = []
        self._isos: list[IsoSent] = []
        self._conditions: list[tuple[str, str]] = []
        self._imbalances: dict[str, ImbalancePublished] = {}
        self._splits: dict[str, FillsSplit] = {}
        self._causes: dict[str, str] = {}

    def on_events(self, events: list[Event]) -> None:
        for event in events:
            match event:
                case Filled():
                    self._fills.append((event, event.qty, event.price))
                case Revised():
                    self._fills.append((event, -event.old_qty, event.old_price))
                    self._fills.append((event, event.qty, event.price))
                case Printed():
                    self._prints.append(event)
                    self._conditions.append((event.symbol, event.condition))
                case OfficialClose():
                    self._conditions.append((event.symbol, "official_close"))
                case IsoSent():
                    self._isos.append(event)
                case ImbalancePublished():
                    self._imbalances[event.symbol] = event
                case Handed():
                    self._causes[event.order.name] = event.cause
                case FillsSplit():
                    self._splits[event.order.name] = event

    def actual_values(self, expectation: Expectation, posts: list[Post]) -> dict[str, str]:
        """Return the actual values for an expectation about `posts`, in the form of its `wanted`.

        Looking up prints, ISOs or conditions consumes them, so the next such line sees only newer
        ones.
        """
        symbols = {post.symbol for post in posts}
        match expectation.subject:
            case "fills":
                return {"fills": self._fills_of(expectation.name, symbols)}
            case "prints":
                prints = [event for event in self._prints if event.symbol in symbols]
                self._prints = [event for event in self._prints if event.symbol not in symbols]
                return {"prints": _format_sizes((event.qty, event.price) for event in prints)}
            case "isos":
                isos = [event for event in self._isos if event.symbol in symbols]
                self._isos = [event for event in self._isos if event.symbol not in symbols]
                sent = (f"{iso.market}:{format_size(iso.qty, iso.price)}" for iso in isos)
                return {"isos": " ".join(sent) or "none"}
            case "conditions":
                seen = [condition for symbol, condition in self._conditions if symbol in symbols]
                self._conditions = [
                    (symbol, condition)
                    for symbol, condition in self._conditions
                    if symbol not in symbols
                ]
                return {"conditions": " ".join(seen) or "none"}
            case "held":
                held = sorted((o for post in posts for o in post.handed.values()), key=stamp_of)
                return {"held": " ".join(format_order_name(order.name) for order in held) or "none"}
            case "handed":
                return {"cause": self._causes.get(expectation.name, "none")}
            case "split":
                split = self._splits.get(expectation.name)
                customers = str(tuple(split.customers.items())) if split else "none"
                return {"customers": customers, "late": str(split and split.late)}
            case "order":
                return self._order_values(expectation.name)
            case "refused":
                return {"refused": str(self.refused).lower()}
        if len(posts) > 1:
            raise CommandSyntaxError(f"expect {expectation.subject} needs symbol=")
        if expectation.subject == "imbalance":
            last = self._imbalances.get(posts[0].symbol)
            return {"side": last.side if last else "none", "qty": str(last.qty if last else 0)}
        if expectation.subject == "book":
            book = book_seen_by(posts[0], expectation.name)
            return {key: _format_sizes(getattr(book, key)) for key in expectation.wanted}
        if expectation.subject == "disablements":
            return {key: str(posts[0].disablements.get(key, 0)) for key in expectation.wanted}
        return _quote_and_state_values(posts[0])

    def _fills_of(self, name: str, symbols: set[str]) -> str:
        """Format the fills of the order called `name` or, if there is none, of that member."""
        order = self.orders.get(name)
        return _format_summed(
            (qty, price)
            for fill, qty, price in self._fills
            if fill.symbol in symbols
            and (fill.order.id == order.id if order else fill.order.member == name)
        )

    def _order_values(self, name: str) -> dict[str, str]:
        order = self.orders[name]
        if order is None:
            return {"status": "rejected", "leaves": "0", "routed": "0", "pending": "none"}
        status = ("partial" if order.filled else "new") if order.is_live() else order.status()
        leaves = order.routed if order.ending else order.qty - order.filled - order.dropped
        pending = "none" if order.pending is None else kind_of_change(order.pending)
        return {
            "status": status,
            "leaves": str(leaves),
            "routed": str(order.routed),
            "pending": pending,
        }


def _quote_and_state_values(post: Post) -> dict[str, str]:
    """Return the actual values for `expect apq` and `expect state`."""
    return {
        "bid": format_size(post.apq.bid_size, post.apq.bid),
        "ask": format_size(post.apq.ask_size, post.apq.ask),
        "condition": post.apq.condition,
        "phase": post.state.phase,
        "auto_ex": "on" if post.state.auto_ex else "off",
        "reason": post.reason,
    }
