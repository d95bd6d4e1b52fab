"""Saved parts as live ones again."""

from msgspec import Struct, structs

from exchange.model.orders import Order
from exchange.model.snapshot import SavedAwayInterest, SavedExposure, SavedIso, SavedOrder
from exchange.state.away_quotes import AwayInterest, Iso
from exchange.state.holdings import Exposure
from exchange.state.ledger import Ledger
from exchange.state.post import Post

# The first fields of a saved order are the arguments that make one.
_MADE_WITH = SavedOrder.__struct_fields__.index("tif")
_SET_AFTERWARDS = SavedOrder.__struct_fields__[_MADE_WITH:]


def fill_in(target: object, saved: Struct, first: str, last: str = "") -> None:
    """Set the attributes that are saved as they are: the fields from `first` on, up to `last`."""
    names = saved.__struct_fields__
    for name in names[names.index(first) : names.index(last) + 1 if last else None]:
        setattr(target, name, getattr(saved, name))


def order_from(saved: SavedOrder, ledger: Ledger) -> Order:
    values = structs.astuple(saved)
    order = Order(saved.id, ledger.member(saved.member), *values[2:_MADE_WITH])
    for name, value in zip(_SET_AFTERWARDS, values[_MADE_WITH:]):
        setattr(order, name, value)
    return order


def quote_from(saved: SavedAwayInterest) -> AwayInterest:
    quote = AwayInterest(saved.number, saved.market, saved.price, saved.size)
    fill_in(quote, saved, "open")
    return quote


def add_iso(post: Post, saved: SavedIso, order: Order) -> None:
    quote = post.away(not order.is_buy).by_market.get(saved.quote.market)
    if quote is None or quote.number != saved.quote.number:
        quote = quote_from(saved.quote)
    iso = post.isos[saved.id] = Iso(saved.id, order, quote, saved.qty)
    fill_in(iso, saved, "times_quoted")
    post.ledger.routing.add(post.symbol)


def add_exposure(post: Post, saved: SavedExposure) -> None:
    exposure = Exposure(saved.trade_id, saved.is_buy, saved.qty, saved.price, list(saved.crowd))
    exposure.since_ns = saved.since_ns
    post.exposures[saved.trade_id] = exposure
