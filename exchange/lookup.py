"""Finding the order or the symbol that a command refers to."""

from itertools import islice

from exchange.model.orders import Order
from exchange.model.refusal import SHOWN_MAX, Refusal, short_list
from exchange.state.ledger import NAME_LENGTH_MAX, Ledger
from exchange.state.post import Post
from exchange.trading.routing.responses import find_iso


def find_order(ledger: Ledger, name: str, by: str, symbol: str) -> Order:
    """Return the order called `name`, or raise `Refusal`.

    The member `by` finds only its own orders. The operator, whose `by` is empty, finds anyone's.
    """
    order = (
        ledger.member(by).names.get(name) if by else _find_among_all_members(ledger, name, symbol)
    )
    if order is None:
        if by and ledger.member(by).has_retired(name):
            raise Refusal("too_late", f"Order {name} is over, and too old to be looked up")
        raise Refusal("unknown_order", f"No order is named {name[:NAME_LENGTH_MAX]} today")
    if symbol and symbol != order.symbol:
        raise Refusal("invalid", f"Order {name} is in {order.symbol}")
    return order


def _find_among_all_members(ledger: Ledger, name: str, symbol: str) -> Order | None:
    """Return any member's order called `name`, preferring one in `symbol`, then a live one.

    Raise `Refusal` if several match equally well.
    """
    named = [member.names.get(name) for member in ledger.members.values()]
    found = [order for order in named if order is not None]
    found = [order for order in found if order.symbol == symbol] or found
    found = [order for order in found if order.is_live()] or found
    if len(found) > 1:
        owners = short_list([order.member.name for order in found])
        raise Refusal("invalid", f"{owners} each have an order {name}; say whose with by=")
    return found[0] if found else None


def default_symbol(posts: dict[str, Post], symbol: str, elsewhere: dict[str, str]) -> str:
    """Return the only listed symbol, for a command whose `symbol` is empty.

    Call this when `symbol` is not listed. In every other case it raises the `Refusal` that says
    why.
    """
    if symbol in elsewhere:
        raise Refusal("unknown_symbol", f"{symbol} trades in {elsewhere[symbol]}; send it there")
    listed = list(islice((post.symbol for post in posts.values() if post.listed), SHOWN_MAX + 1))
    if not symbol and len(listed) == 1:
        return listed[0]
    problem = f"Unknown symbol {symbol[:NAME_LENGTH_MAX]}" if symbol else "Name a symbol"
    raise Refusal("unknown_symbol", f"{problem}; this exchange lists {short_list(listed)}")


def symbol_of_iso(posts: dict[str, Post], ledger: Ledger, market: str, number: int) -> str:
    """Return the symbol of a market's unanswered ISO `number`; 0 means its oldest."""
    ledger.symbols_with_isos = {symbol for symbol in ledger.symbols_with_isos if posts[symbol].isos}
    found: list[tuple[int, str]] = []
    for symbol in ledger.symbols_with_isos:
        iso = find_iso(posts[symbol], market, number)
        if iso is not None:
            found.append((iso.id, symbol))
    if not found:
        raise Refusal("unknown_order", f"{market} has no ISO to answer")
    _, oldest_symbol = min(found)
    return oldest_symbol
