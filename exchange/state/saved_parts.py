"""Rebuilding live objects from their saved form, for loading a snapshot or restoring a symbol."""

from msgspec import Struct, structs

from exchange.model.orders import Order
from exchange.model.snapshot import SavedAwayInterest, SavedExposure, SavedIso, SavedOrder
from exchange.state.away_quotes import AwayInterest, Iso
from exchange.state.holdings import Exposure
from exchange.state.ledger import Ledger
from exchange.state.post import Post

# A `SavedOrder` begins with the arguments of `Order`. Its other fields are set as attributes.
_ARGUMENT_COUNT = SavedOrder.__struct_fields__.index("tif")
_ATTRIBUTE_FIELDS = SavedOrder.__struct_fields__[_ARGUMENT_COUNT:]


def copy_fields(target: object, saved: Struct, first: str, last: str = "") -> None:
    """Copy the fields of `saved` from `first` through `last` to attributes of `target`.

    Without `last`, copy through the final field.
    """
    names = saved.__struct_fields__
    for name in names[names.index(first) : names.index(last) + 1 if last else None]:
        setattr(target, name, getattr(saved, name))


def load_order(saved: SavedOrder, ledger: Ledger) -> Order:
    """Return the `Order` for a saved one. The order is not yet on the book or in any index."""
    values = structs.astuple(saved)
    order_id, member, *arguments = values[:_ARGUMENT_COUNT]
    order = Order(order_id, ledger.member(member), *arguments)
    for name, value in zip(_ATTRIBUTE_FIELDS, values[_ARGUMENT_COUNT:]):
        setattr(order, name, value)
    return order


def load_away_interest(saved: SavedAwayInterest) -> AwayInterest:
    quote = AwayInterest(saved.number, saved.market, saved.price, saved.size)
    copy_fields(quote, saved, "open")
    return quote


def load_iso(post: Post, saved: SavedIso, order: Order) -> None:
    """Add a saved ISO to the post, linked to the live away quote if that quote still stands."""
    quote = post.away(not order.is_buy).by_market.get(saved.quote.market)
    if quote is None or quote.number != saved.quote.number:
        quote = load_away_interest(saved.quote)
    iso = post.isos[saved.id] = Iso(saved.id, order, quote, saved.qty)
    copy_fields(iso, saved, "times_quoted")
    post.ledger.symbols_with_isos.add(post.symbol)


def load_exposure(post: Post, saved: SavedExposure) -> None:
    exposure = Exposure(saved.trade_id, saved.is_buy, saved.qty, saved.price, list(saved.crowd))
    exposure.since_ns = saved.since_ns
    post.exposures[saved.trade_id] = exposure
