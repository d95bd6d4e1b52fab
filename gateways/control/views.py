"""Every view: its name on the stream, its path, what may be asked of it, and who makes it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from msgspec import Struct
from pydantic import ValidationError

from gateways.control import orders, participants, queries, sessions, symbols, trades
from gateways.control.context import Office


class View(NamedTuple):
    path: str
    query: type[queries.Query]
    make: Callable[[Office, str, Any], Struct]


# A symbol may have a slash in it, so the longer paths come first.
VIEWS = {
    "symbols": View("/api/symbols", queries.SymbolPage, symbols.symbols),
    "book": View("/api/symbols/{symbol:path}/book", queries.OneSymbol, symbols.book),
    "desk": View("/api/symbols/{symbol:path}/desk", queries.AtPrice, symbols.desk),
    "symbol": View("/api/symbols/{symbol:path}", queries.OneSymbol, symbols.symbol),
    "orders": View("/api/orders", queries.Orders, orders.orders),
    "trades": View("/api/trades", queries.Trades, trades.trades),
    "trade": View("/api/trades/{id}", queries.OneNumber, trades.trade),
    "members": View("/api/members", queries.Page, participants.members),
    "markets": View("/api/markets", queries.Page, participants.markets),
    "sessions": View("/api/sessions", queries.Page, sessions.sessions),
    "session": View("/api/sessions/{id}", queries.OneNumber, sessions.session),
}


def fault_in(error: ValidationError) -> str:
    fault = error.errors()[0]
    place = ".".join(map(str, fault["loc"]))[:80]
    return ": ".join(filter(None, [place, fault["msg"].removeprefix("Value error, ")]))
