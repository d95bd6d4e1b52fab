"""Exposure, the part of a trade that the book cannot offset, and its allocation (Rule 128B-AEMI).

An auction trade or a pair-off may have more shares to trade on one side than the other side offers.
`trade_with_exposure` prints the whole size at once, and the specialist and the active crowd (the
members with interest on the side that falls short) owe the difference. If nobody in the crowd is
active, the specialist is filled as part of the print. Otherwise an `Exposure` is kept in
`post.exposures`, and an `Estimated` event says what each member would get.

The exposure waits until the specialist confirms it, leaving out any members who decline, or until
`allocation_time` passes. `allocate` then fills each member through a dealer order made for the
purpose. The specialist's part follows the table of Rule 126-AEMI in an ETF, and is an equal part in
a stock. The crowd takes the rest a round lot at a time. Where there is no specialist, the house
account takes only an exposure that has no crowd member left to take it.

What must stay true:

- Only the exposure's own fills wait. The print and every other fill are reported at once.
- The allocated shares add up to the exposure, at the trade's price and under the trade's id.
- An allocation leaves the members' resting orders and quotes unchanged.
- An exposure is allocated once, and before its trade is revised or the next day's trading begins.
"""

from collections.abc import Container, Iterable

from exchange.book.parity import Share, total_qty
from exchange.book.parity_arithmetic import allocate_by_wheel, public_share, specialist_share
from exchange.model.commands import Confirm
from exchange.model.events import Estimated
from exchange.model.orders import Member, Order, stamp_of
from exchange.model.prices import VALUE_MAX, round_down
from exchange.model.refusal import Refusal, short_list
from exchange.model.terms import PlainSide, SaleCondition
from exchange.state.holdings import Exposure
from exchange.state.post import Post
from exchange.trading.checks import check_specialist
from exchange.trading.execution import trade
from exchange.trading.fills import fill
from exchange.trading.roles import may_trade_in_crowd


def active_crowd(post: Post, is_buy: bool, contra: Iterable[Order]) -> list[str]:
    """Return the names of the members with a quote or crowd order on one side, oldest first.

    A trader whose quote is not two-sided is left out. So is a member with an order in `contra`,
    the other side of the trade, since it would trade with itself.
    """
    heads = [queue.first() for queue in post.side(is_buy).crowd_queues.values()]
    members = [order.member for order in sorted(filter(None, heads), key=stamp_of)]
    opposite = {order.member for order in contra}
    return [
        member.name
        for member in members
        if member not in opposite and may_trade_in_crowd(post, member)
    ]


def trade_with_exposure(
    post: Post,
    price: int,
    takers: list[Share],
    makers: list[Share],
    condition: SaleCondition,
    crowd: list[str],
) -> None:
    """Print a trade for all the takers' shares. What the makers lack becomes an exposure.

    `crowd` names the members who share the exposure with the specialist. If `crowd` is empty, the
    specialist (or the house account) is filled at once.
    """
    if not takers:
        return
    qty = total_qty(takers) - total_qty(makers)
    is_buy = not takers[0].order.is_buy
    trade_id = post.ledger.trade_count + 1
    if qty and not crowd:
        dealer_orders = _new_allocation_orders(post, post.dealer(), trade_id, is_buy, qty, price)
        makers = [*makers, *(Share(order, order.qty, "exposure") for order in dealer_orders)]
    trade(post, price, takers, makers, condition)
    if qty and crowd:
        exposure = post.exposures[trade_id] = Exposure(trade_id, is_buy, qty, price, crowd)
        exposure.since_ns = post.ledger.now_ns
        post.set_timer("allocation", post.settings.allocation_time_ns, trade_id)
        side: PlainSide = "buy" if is_buy else "sell"
        estimate = _shares_by_member(post, exposure, crowd)
        post.emit(Estimated(post.ledger.now_ns, post.symbol, trade_id, side, price, estimate))


def confirm(post: Post, command: Confirm) -> None:
    """Allocate one trade's exposure, or every exposure, leaving out the members who decline."""
    check_specialist(post, command.by)
    trade_ids = [command.trade] if command.trade else post.exposures
    waiting = [post.exposures[number] for number in trade_ids if number in post.exposures]
    if not waiting:
        raise Refusal("wrong_time", "No such trade waits for its allocation (Rule 128B-AEMI)")
    active = dict.fromkeys(name for exposure in waiting for name in exposure.crowd)
    for name in command.decline:
        if name not in active:
            others = short_list(list(active))
            text = f"{name} has no share to decline; these do: {others} (Rule 128B-AEMI)"
            raise Refusal("invalid", text)
    declined = set(command.decline)
    for exposure in waiting:
        allocate(post, exposure.trade_id, declined)


def allocate(post: Post, trade_id: int, declined: Container[str] = ()) -> None:
    """Fill the specialist and the crowd for a trade's exposure, leaving out `declined`.

    The fills go to new dealer orders, so the members' resting orders are unchanged.
    """
    exposure = post.exposures.pop(trade_id)
    post.clear_timer("allocation", trade_id)
    post.stirred = True
    crowd = [name for name in exposure.crowd if name not in declined]
    for name, qty in _shares_by_member(post, exposure, crowd).items():
        member = post.ledger.members[name]
        for order in _new_allocation_orders(
            post, member, trade_id, exposure.is_buy, qty, exposure.price
        ):
            post.ledger.match_count += 1
            fill(post, order, order.qty, exposure.price, "exposure", trade_id, "")


def _shares_by_member(post: Post, exposure: Exposure, crowd: list[str]) -> dict[str, int]:
    """Return each member's shares of an exposure, by name. A member with none is left out."""
    dealer_share = specialist_share if post.is_etf else public_share
    dealer_qty = (
        dealer_share(exposure.qty, len(crowd), post.lot) if post.specialist or not crowd else 0
    )
    crowd_qtys, _ = allocate_by_wheel(
        [exposure.qty] * len(crowd), exposure.qty - dealer_qty, post.lot
    )
    shares = {post.dealer().name: dealer_qty, **dict(zip(crowd, crowd_qtys))}
    return {name: qty for name, qty in shares.items() if qty}


def _new_allocation_orders(
    post: Post, member: Member, trade_id: int, is_buy: bool, qty: int, price: int
) -> list[Order]:
    """Create the dealer orders that receive a member's part of an exposure.

    There is normally one, such as `auction-7` for trade 7. A part worth more than `VALUE_MAX`
    continues in `auction-7.2` and so on.
    """
    qty_max = round_down(VALUE_MAX // price, post.lot)
    orders = []
    for number, start in enumerate(range(0, qty, qty_max), 1):
        name = f"auction-{trade_id}" if number == 1 else f"auction-{trade_id}.{number}"
        orders.append(_new_allocation_order(post, member, name, is_buy, min(qty_max, qty - start)))
    return orders


def _new_allocation_order(post: Post, member: Member, name: str, is_buy: bool, qty: int) -> Order:
    order = post.new_dealer_order(member, name, is_buy, qty)
    if member.role == "broker":
        # Register the order's name, so that the broker can split its fills among customers.
        order.crowd = True
        if not member.has_used(order.name):
            post.ledger.register_name(member, order.name, order)
    return order
