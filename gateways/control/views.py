"""The table of views: the read-only queries that both GET routes and the stream serve."""

from collections.abc import Callable
from typing import Any, NamedTuple

from msgspec import Struct
from pydantic import ValidationError

from gateways.control import orders, participants, queries, sessions, symbols, trades
from gateways.control.context import ApiContext


class View(NamedTuple):
    """A view's route, the type of its query, and the function that builds it for a holder.

    The docstring of `build` is the route's description in the OpenAPI document.
    """

    path: str
    query: type[queries.Query]
    build: Callable[[ApiContext, str, Any], Struct]


# Keyed by the view's name on the stream. A symbol may contain a slash, so longer paths come first.
VIEWS = {
    "symbols": View("/api/symbols", queries.SymbolPage, symbols.symbols),
    "book": View("/api/symbols/{symbol:path}/book", queries.OneSymbol, symbols.book),
    "desk": View("/api/symbols/{symbol:path}/desk", queries.AtPrice, symbols.desk),
    "symbol": View("/api/symbols/{symbol:path}", queries.OneSymbol, symbols.symbol),
    "orders": View("/api/orders", queries.Orders, orders.orders),
    "trades": View("/api/trades", queries.Trades, trades.trades),
    "trade": View("/api/trades/{id}", queries.OneId, trades.trade),
    "members": View("/api/members", queries.Page, participants.members),
    "markets": View("/api/markets", queries.Page, participants.markets),
    "sessions": View("/api/sessions", queries.Page, sessions.sessions),
    "session": View("/api/sessions/{id}", queries.OneId, sessions.session),
}


def describe_error(error: ValidationError) -> str:
    """Return a query's first validation error, as `parameter: message`."""
    first = error.errors()[0]
    location = ".".join(map(str, first["loc"]))[:80]
    return ": ".join(filter(None, [location, first["msg"].removeprefix("Value error, ")]))
