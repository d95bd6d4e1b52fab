"""The feed in a terminal: quotes, depth and trades."""

import asyncio
from collections import deque
from itertools import zip_longest
from typing import Any

from rich import box
from rich.columns import Columns
from rich.console import Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from exchange.model.prices import format_price, format_size
from exchange.model.times import SECOND, format_clock
from gateways.cli.common import printable
from gateways.clients.feed import FeedSubscriber

Message = dict[str, Any]
REFRESH_S = 0.2
QUOTES_SHOWN = 12
LEVELS_SHOWN = 8


class Screen:
    """The depth is that of the first symbol that was asked for, or else of the first listed."""

    def __init__(self, feed: FeedSubscriber, symbols: list[str]) -> None:
        self._feed = feed
        self._symbols = symbols
        self._latest: dict[str, dict[str, Message]] = {}
        self._trades: deque[Message] = deque(maxlen=LEVELS_SHOWN)

    async def run(self) -> None:
        with Live(self.render(), auto_refresh=False, screen=True) as live:
            following = asyncio.create_task(self._follow())
            while not (await asyncio.wait([following], timeout=REFRESH_S))[0]:
                live.update(self.render(), refresh=True)
        following.result()

    def see(self, message: Message) -> None:
        symbol, kind = message["symbol"], message["message"]
        if message["channel"] == "tape" and (not self._symbols or symbol in self._symbols):
            self._latest.setdefault(symbol, {})[kind] = message
            if kind == "Trade" or kind == "Correction":
                self._trades.appendleft(message)

    def render(self) -> Group:
        if not self._latest:
            return Group(Text(f"Waiting for {' '.join(self._symbols) or 'the exchange'}..."))
        note = "The exchange has stopped. " if self._feed.has_ended else ""
        help_line = Text(f"{note}`aemi watch SYMBOL` shows its depth. Ctrl-C ends.", "dim")
        focus = (self._symbols or list(self._latest))[0]
        return Group(self._quotes(), Columns([self._depth(focus), self._tape()]), help_line)

    async def _follow(self) -> None:
        async for message in self._feed:
            self.see(message)

    def _quotes(self) -> Table:
        table = _table("", "Symbol", "Bid", "Offer", "Last", "State")
        for symbol, latest in list(self._latest.items())[:QUOTES_SHOWN]:
            quote, trade = latest.get("Quote", {}), latest.get("Trade", {})
            table.add_row(
                Text(printable(symbol), "bold"),
                Text(format_size(quote.get("bidSize", 0), quote.get("bidPrice", 0)), "green"),
                Text(format_size(quote.get("askSize", 0), quote.get("askPrice", 0)), "red"),
                format_price(trade["price"]) if trade else "",
                _state(latest.get("Status", {})),
            )
        return table

    def _depth(self, symbol: str) -> Table:
        table = _table(f"{printable(symbol)} depth", "Shares", "Bid", "Offer", "Shares")
        for bid, ask in zip_longest(*self._feed.book(symbol, LEVELS_SHOWN)):
            bids = [str(bid[1]), format_price(bid[0])] if bid else ["", ""]
            asks = [format_price(ask[0]), str(ask[1])] if ask else ["", ""]
            table.add_row(*(Text(t, "green") for t in bids), *(Text(t, "red") for t in asks))
        return table

    def _tape(self) -> Table:
        table = _table("Trades", "Time", "Symbol", "Trade", "")
        for trade in self._trades:
            table.add_row(
                format_clock(trade["timestamp"])[:8],
                Text(printable(trade["symbol"])),
                f"{trade['size']}@{format_price(trade['price'])}",
                Text(printable(trade.get("condition", f"revises {trade['tradeId']}"))),
            )
        return table


def _table(title: str, *columns: str) -> Table:
    table = Table(title=Text(title) if title else None, box=box.SIMPLE_HEAD, pad_edge=False)
    for column in columns:
        table.add_column(column, justify="left" if column in ("Symbol", "State", "") else "right")
    return table


def _state(status: Message) -> Text:
    if status.get("autoEx", "on") == "on":
        return Text("firm")
    reason = "" if status["reason"] == "none" else f": {status['reason']}"
    phase = "NOT FIRM" if status["phase"] == "open" else status["phase"]
    return Text(printable(phase + reason), "bold yellow")


def words_of(message: Message) -> str:
    time_ns, kind = message.get("timestamp", 0), message["message"]
    clock = format_clock(time_ns) if message["channel"] == "tape" else _after_midnight(time_ns)
    start = f"{clock}  {message['symbol']:<8} {kind:<10}"
    if kind == "Quote":
        bid = format_size(message["bidSize"], message["bidPrice"])
        ask = format_size(message["askSize"], message["askPrice"])
        firmness = "" if message["condition"] == "R" else f"  not firm ({message['condition']})"
        return f"{start} {bid} / {ask}{firmness}"
    if kind == "Trade":
        return f"{start} {message['size']}@{format_price(message['price'])}  {message['condition']}"
    said = ("channel", "sequence", "message", "timestamp", "symbol", "locate")
    return f"{start} " + " ".join(
        f"{key}={format_price(value) if 'price' in key.lower() else value}"
        for key, value in message.items()
        if key not in said
    )


def _after_midnight(time_ns: int) -> str:
    minutes, rest_ns = divmod(time_ns, 60 * SECOND)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{rest_ns // 1_000_000 / 1_000:06.3f}"
