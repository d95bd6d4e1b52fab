"""The feed in a terminal: quotes, depth and trades."""

import asyncio
from collections import deque
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any

from rich import box
from rich.console import ConsoleDimensions, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from aemi.cli.common import printable
from aemi.clients.feed import FeedSubscriber
from exchange.model.prices import format_price
from exchange.model.refusal import some_of
from exchange.model.times import format_clock

Message = dict[str, Any]
REFRESH_S = 0.2
TRADES_KEPT = 100
# The lines that are no table's rows, and the width at which trades fit beside the depth.
FRAME_HEIGHT = 8
BOTH_WIDTH = 76
_SIDES = ("bid", "ask")
_NOT_LAST_SALES = ("cash", "next_day")


@dataclass
class _Symbol:
    latest: dict[str, Message] = field(default_factory=dict)
    # The newest is first.
    trades: deque[Message] = field(default_factory=lambda: deque(maxlen=TRADES_KEPT))

    def last_price(self) -> int:
        for trade in self.trades:
            if trade.get("revision") != "busted" and trade["condition"] not in _NOT_LAST_SALES:
                return int(trade["price"])
        return int(self.latest.get("LastSale", {}).get("lastPrice", 0))


class Screen:
    """The depth is that of the first symbol that was asked for, or else of the first listed."""

    def __init__(self, feed: FeedSubscriber, wanted: list[str], address: str) -> None:
        self._feed = feed
        self._wanted = wanted
        self._address = address
        self._symbols: dict[str, _Symbol] = {}
        self._trades: deque[Message] = deque(maxlen=TRADES_KEPT)

    async def run(self) -> None:
        with Live(auto_refresh=False, screen=True) as live:
            following = asyncio.create_task(self._follow())
            while not (await asyncio.wait([following], timeout=REFRESH_S))[0]:
                live.update(self.render(live.console.size), refresh=True)
        following.result()

    def see(self, message: Message) -> None:
        name, kind = message["symbol"], message["message"]
        if message["channel"] != "tape" or not name:
            return
        symbol = self._symbols.get(name) or self._symbols.setdefault(name, _Symbol())
        symbol.latest[kind] = message
        if kind == "LastSale":
            symbol.trades.clear()
        elif kind == "Trade":
            symbol.trades.appendleft(message)
            if not self._wanted or name in self._wanted:
                self._trades.appendleft(message)
        elif kind == "Correction":
            for trade in symbol.trades:
                if trade["tradeId"] == message["tradeId"]:
                    terms = {"size": message["size"] or trade["size"], "price": message["price"]}
                    trade.update(terms, revision="corrected" if message["size"] else "busted")

    def render(self, size: ConsoleDimensions) -> Group:
        if not self._symbols:
            return Group(Text(f"Waiting for an exchange at {self._address}. Ctrl-C ends."))
        names = [name for name in self._wanted or self._symbols if name in self._symbols]
        if not names:
            words = f"No symbol is {' or '.join(self._wanted)}; try {some_of([*self._symbols])}"
            return Group(Text(printable(words)))
        room = max(2, size.height - FRAME_HEIGHT)
        quoted = names[: room // 2]
        rows = room - len(quoted)
        lower = Table.grid(padding=(0, 3))
        trades = [self._tape(rows)] if size.width >= BOTH_WIDTH else []
        lower.add_row(self._depth(names[0], rows), *trades)
        footer = self._footer(len(names) - len(quoted))
        return Group(self._quotes(quoted), Text(), lower, Text(), footer)

    async def _follow(self) -> None:
        async for message in self._feed:
            self.see(message)

    def _footer(self, left_out: int) -> Text:
        if self._feed.has_ended:
            return Text("The exchange has stopped. Ctrl-C ends.", "bold yellow")
        more = f"{left_out} more not shown. " if left_out else ""
        hint = "" if self._wanted else "`aemi watch SYMBOL` picks one. "
        return Text(f"{more}{hint}Ctrl-C ends.", "dim", no_wrap=True)

    def _quotes(self, names: list[str]) -> Table:
        table = _table("", "Symbol", "Shares", "Bid", "Offer", "Shares", "Last", "State")
        for name in names:
            symbol = self._symbols[name]
            quote, last = symbol.latest.get("Quote", {}), symbol.last_price()
            bid, ask = ((quote.get(f"{s}Price", 0), quote.get(f"{s}Size", 0)) for s in _SIDES)
            table.add_row(
                Text(printable(name), "bold"),
                *_sides(bid, ask),
                format_price(last) if last else "",
                _state(symbol.latest.get("Status", {})),
            )
        return table

    def _depth(self, name: str, rows: int) -> Table:
        table = _table(f"{printable(name)} depth", "Shares", "Bid", "Offer", "Shares")
        for bid, ask in zip_longest(*self._feed.book(name, rows), fillvalue=(0, 0)):
            table.add_row(*_sides(bid, ask))
        return table

    def _tape(self, rows: int) -> Table:
        table = _table("Trades", "Time", "Symbol", "Shares", "Price", "")
        for trade in islice(self._trades, rows):
            note = str(trade.get("revision", trade["condition"])).replace("_", " ")
            table.add_row(
                format_clock(trade["timestamp"])[:8],
                Text(printable(trade["symbol"])),
                f"{trade['size']:,}" if trade["size"] else "",
                format_price(trade["price"]),
                Text("" if note == "regular" else printable(note)),
                style="dim" if note == "busted" else None,
            )
        return table


def _table(title: str, *columns: str) -> Table:
    heading = Text(title, "bold") if title else None
    table = Table(title=heading, title_justify="left", box=box.SIMPLE_HEAD, show_edge=False)
    table.pad_edge, table.collapse_padding = False, True
    for column in columns:
        is_words = column in ("Time", "Symbol", "State", "")
        # On a narrow terminal it is the state that is cut short, and never a price.
        table.add_column(column, justify="left" if is_words else "right", no_wrap=column != "State")
    return table


def _sides(bid: tuple[int, int], ask: tuple[int, int]) -> list[Text]:
    """Each is a price and its shares. The prices meet in the middle."""
    bids, asks = ([format_price(p), f"{n:,}"] if n else ["", ""] for p, n in (bid, ask))
    return [*(Text(t, "green") for t in reversed(bids)), *(Text(t, "red") for t in asks)]


def _state(status: Message) -> Text:
    if status.get("autoEx", "on") == "on":
        return Text("firm")
    reason = "" if status["reason"] == "none" else f": {status['reason'].replace('_', ' ')}"
    phase = "NOT FIRM" if status["phase"] == "open" else status["phase"]
    return Text(printable(phase + reason), "bold yellow", no_wrap=True, overflow="ellipsis")
