"""The full-screen view of `aemi watch`: quotes, depth and trades."""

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
from exchange.model.refusal import short_list
from exchange.model.times import format_clock

Message = dict[str, Any]
REFRESH_S = 0.2
TRADES_KEPT = 100
# The screen's lines that are not rows of a table.
FRAME_HEIGHT = 8
# The width at which the trades fit beside the depth.
TRADES_WIDTH_MIN = 76
_SIDES = ("bid", "ask")
_NOT_LAST_SALES = ("cash", "next_day")


@dataclass
class _WatchedSymbol:
    """One symbol's latest tape message of each type, and its recent trades."""

    latest: dict[str, Message] = field(default_factory=dict)
    # The newest is first.
    trades: deque[Message] = field(default_factory=lambda: deque(maxlen=TRADES_KEPT))

    def last_price(self) -> int:
        """Return the last sale price, or 0. Busted, cash and next-day trades do not count."""
        for trade in self.trades:
            if trade.get("revision") != "busted" and trade["condition"] not in _NOT_LAST_SALES:
                return int(trade["price"])
        return int(self.latest.get("LastSale", {}).get("lastPrice", 0))


class Screen:
    """Follows a feed, and draws its quotes, its trades and one symbol's depth.

    The depth is that of the first symbol that was asked for, or else of the first listed.
    """

    def __init__(self, feed: FeedSubscriber, wanted: list[str], address: str) -> None:
        self._feed = feed
        self._wanted = wanted
        self._address = address
        self._symbols: dict[str, _WatchedSymbol] = {}
        self._trades: deque[Message] = deque(maxlen=TRADES_KEPT)

    async def run(self) -> None:
        """Redraw every `REFRESH_S`, until cancelled or until the feed raises an error."""
        with Live(auto_refresh=False, screen=True) as live:
            following = asyncio.create_task(self._follow())
            while True:
                await asyncio.wait([following], timeout=REFRESH_S)
                if following.done():
                    break
                live.update(self.render(live.console.size), refresh=True)
        following.result()

    def on_message(self, message: Message) -> None:
        """Update the quotes and trades from a tape message. The subscriber keeps the depth."""
        name, kind = message["symbol"], message["message"]
        if message["channel"] != "tape" or not name:
            return
        symbol = self._symbols.get(name) or self._symbols.setdefault(name, _WatchedSymbol())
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
        """Return the screen's contents, fitted to a terminal of this size."""
        if not self._symbols:
            return Group(Text(f"Waiting for an exchange at {self._address}. Ctrl-C ends."))
        names = [name for name in self._wanted or self._symbols if name in self._symbols]
        if not names:
            text = f"No symbol is {' or '.join(self._wanted)}; try {short_list([*self._symbols])}"
            return Group(Text(printable(text)))
        rows_available = max(2, size.height - FRAME_HEIGHT)
        quoted = names[: rows_available // 2]
        rows = rows_available - len(quoted)
        lower = Table.grid(padding=(0, 3))
        trades = [self._trades_table(rows)] if size.width >= TRADES_WIDTH_MIN else []
        lower.add_row(self._depth_table(names[0], rows), *trades)
        footer = self._footer(len(names) - len(quoted))
        return Group(self._quotes_table(quoted), Text(), lower, Text(), footer)

    async def _follow(self) -> None:
        async for message in self._feed:
            self.on_message(message)

    def _footer(self, left_out: int) -> Text:
        if self._feed.has_ended:
            return Text("The exchange has stopped. Ctrl-C ends.", "bold yellow")
        more = f"{left_out} more not shown. " if left_out else ""
        hint = "" if self._wanted else "`aemi watch SYMBOL` picks one. "
        return Text(f"{more}{hint}Ctrl-C ends.", "dim", no_wrap=True)

    def _quotes_table(self, names: list[str]) -> Table:
        table = _new_table("", "Symbol", "Shares", "Bid", "Offer", "Shares", "Last", "State")
        for name in names:
            symbol = self._symbols[name]
            quote, last = symbol.latest.get("Quote", {}), symbol.last_price()
            bid, ask = ((quote.get(f"{s}Price", 0), quote.get(f"{s}Size", 0)) for s in _SIDES)
            table.add_row(
                Text(printable(name), "bold"),
                *_bid_ask_cells(bid, ask),
                format_price(last) if last else "",
                _state_cell(symbol.latest.get("Status", {})),
            )
        return table

    def _depth_table(self, name: str, rows: int) -> Table:
        table = _new_table(f"{printable(name)} depth", "Shares", "Bid", "Offer", "Shares")
        for bid, ask in zip_longest(*self._feed.book(name, rows), fillvalue=(0, 0)):
            table.add_row(*_bid_ask_cells(bid, ask))
        return table

    def _trades_table(self, rows: int) -> Table:
        table = _new_table("Trades", "Time", "Symbol", "Shares", "Price", "")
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


def _new_table(title: str, *columns: str) -> Table:
    heading = Text(title, "bold") if title else None
    table = Table(title=heading, title_justify="left", box=box.SIMPLE_HEAD, show_edge=False)
    table.pad_edge, table.collapse_padding = False, True
    for column in columns:
        is_text = column in ("Time", "Symbol", "State", "")
        # On a narrow terminal it is the state that is cut short, and never a price.
        table.add_column(column, justify="left" if is_text else "right", no_wrap=column != "State")
    return table


def _bid_ask_cells(bid: tuple[int, int], ask: tuple[int, int]) -> list[Text]:
    """Return four cells for a bid and an offer, each (price, shares), with the prices inside."""
    bids, asks = ([format_price(p), f"{n:,}"] if n else ["", ""] for p, n in (bid, ask))
    return [*(Text(t, "green") for t in reversed(bids)), *(Text(t, "red") for t in asks)]


def _state_cell(status: Message) -> Text:
    """Return "firm" if auto-ex is on, and otherwise the phase and the reason."""
    if status.get("autoEx", "on") == "on":
        return Text("firm")
    reason = "" if status["reason"] == "none" else f": {status['reason'].replace('_', ' ')}"
    phase = "NOT FIRM" if status["phase"] == "open" else status["phase"]
    return Text(printable(phase + reason), "bold yellow", no_wrap=True, overflow="ellipsis")
