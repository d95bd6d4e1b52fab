"""The specialist's quote: up to five levels a side, each an order (Rule 123-AEMI)."""

from typing import Final

from exchange.model.commands import Quote
from exchange.model.events import Replaced
from exchange.model.orders import Member, Order
from exchange.model.refusal import Refusal
from exchange.trading.checks import check_price, check_round_lots, check_specialist
from exchange.trading.filing import accept, end
from exchange.trading.post import Post

QUOTE_LEVELS_MAX: Final = 5


def enter_quote(post: Post, command: Quote) -> None:
    check_specialist(post, command.by)
    member = post.specialist
    if member is None:
        raise Refusal("not_permitted", f"{post.symbol} has no specialist to quote")
    bids = _by_price(post, command.bid)
    asks = _by_price(post, command.ask)
    if bids and asks and max(bids) >= min(asks):
        raise Refusal("invalid", "A quote's bids must be below its own offers")
    requote(post, member, bids, asks)


def _by_price(post: Post, sizes: tuple[tuple[int, int], ...]) -> dict[int, int]:
    for qty, price in sizes:
        check_round_lots(post, "A quote", qty)
        check_price(price)
    by_price = {price: qty for qty, price in sizes}
    if len(sizes) > QUOTE_LEVELS_MAX or len(by_price) < len(sizes):
        raise Refusal(
            "invalid",
            f"A quote has up to {QUOTE_LEVELS_MAX} different prices a side (Rule 123-AEMI)",
        )
    return by_price


def quoted(post: Post, member: Member, is_buy: bool) -> list[Order]:
    """The live levels of one side of a member's quote, best first."""
    levels = post.quotes.get(member.name, [])
    side = [order for order in levels if order.is_buy == is_buy and order.here()]
    return sorted(side, key=lambda order: order.price, reverse=is_buy)


def requote(post: Post, member: Member, bids: dict[int, int], asks: dict[int, int]) -> None:
    """A level sent again, no larger than what is left of it, keeps its place."""
    levels: list[Order] = []
    fresh: list[tuple[bool, int, int]] = []
    for is_buy, sizes in ((True, bids), (False, asks)):
        kept = set()
        for order in quoted(post, member, is_buy):
            qty = sizes.get(order.price, 0)
            if 0 < qty <= order.here():
                _reduce(post, order, qty)
                levels.append(order)
                kept.add(order.price)
            else:
                end(post, order, "requoted")
        prices = sorted(sizes.keys() - kept, reverse=is_buy)
        fresh.extend((is_buy, sizes[price], price) for price in prices)
    for order in post.quotes.get(member.name, []):
        if order.routed and not order.here():
            end(post, order, "requoted")
    post.quotes[member.name] = levels
    for is_buy, qty, price in fresh:
        post.waiting.append(add_level(post, member, is_buy, qty, price))


def add_level(post: Post, member: Member, is_buy: bool, qty: int, price: int) -> Order:
    order = post.new_order(member, "quote", "buy" if is_buy else "sell", qty, price)
    order.type = "quote"
    post.quotes[member.name].append(order)
    accept(post, order)
    return order


def _reduce(post: Post, order: Order, qty: int) -> None:
    if qty < order.here():
        order.qty -= order.here() - qty
        post.rest(order, min(order.resting, qty))
        post.emit(Replaced(post.ledger.now_ns, post.symbol, order.state(), order.name, True))
