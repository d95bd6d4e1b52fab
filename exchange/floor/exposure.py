"""What the book cannot offset, and its post-trade allocation (Rule 128B-AEMI)."""

from collections.abc import Container

from exchange.book.parity import Share, total
from exchange.book.parity_arithmetic import go_round, public_share, specialist_share
from exchange.model.commands import Confirm
from exchange.model.events import Estimated
from exchange.model.orders import Member, Order, stamp_of
from exchange.model.prices import VALUE_MAX, round_down
from exchange.model.refusal import Refusal, some_of
from exchange.model.terms import PlainSide, SaleCondition
from exchange.state.holdings import Exposure
from exchange.state.post import Post
from exchange.trading.checks import check_specialist
from exchange.trading.execution import trade
from exchange.trading.fills import fill


def active_crowd(post: Post, is_buy: bool, without: Member | None = None) -> list[str]:
    """Those with a quote or crowd order on that side, in the time order of that interest."""
    firsts = [lane.first() for lane in post.side(is_buy).crowd_lanes.values()]
    oldest = sorted([order for order in firsts if order is not None], key=stamp_of)
    return [order.member.name for order in oldest if order.member is not without]


def trade_with_exposure(
    post: Post,
    price: int,
    takers: list[Share],
    makers: list[Share],
    condition: SaleCondition,
    crowd: list[str],
) -> None:
    """What the makers lack is the exposure. Only its own fills wait for the allocation."""
    if not takers:
        return
    qty = total(takers) - total(makers)
    is_buy = not takers[0].order.is_buy
    trade_id = post.ledger.trade_count + 1
    if qty and not crowd:
        own = _stand_ins(post, post.dealer(), trade_id, is_buy, qty, price)
        makers = [*makers, *(Share(order, order.qty, "exposure") for order in own)]
    trade(post, price, takers, makers, condition)
    if qty and crowd:
        exposure = post.exposures[trade_id] = Exposure(trade_id, is_buy, qty, price, crowd)
        exposure.since_ns = post.ledger.now_ns
        post.set_timer("allocation", post.settings.allocation_time_ns, trade_id)
        side: PlainSide = "buy" if is_buy else "sell"
        estimate = _allocation(post, exposure, crowd)
        post.emit(Estimated(post.ledger.now_ns, post.symbol, trade_id, side, price, estimate))


def confirm(post: Post, command: Confirm) -> None:
    check_specialist(post, command.by)
    trade_ids = [command.trade] if command.trade else post.exposures
    waiting = [post.exposures[number] for number in trade_ids if number in post.exposures]
    if not waiting:
        raise Refusal("wrong_time", "No such trade waits for its allocation (Rule 128B-AEMI)")
    active = dict.fromkeys(name for exposure in waiting for name in exposure.crowd)
    for name in command.decline:
        if name not in active:
            others = some_of(list(active))
            text = f"{name} has no share to decline; these do: {others} (Rule 128B-AEMI)"
            raise Refusal("invalid", text)
    declined = set(command.decline)
    for exposure in waiting:
        allocate(post, exposure.trade_id, declined)


def allocate(post: Post, trade_id: int, declined: Container[str] = ()) -> None:
    """These fills are the members' own, and leave their resting orders as they are."""
    exposure = post.exposures.pop(trade_id)
    post.clear_timer("allocation", trade_id)
    post.stirred = True
    crowd = [name for name in exposure.crowd if name not in declined]
    for name, qty in _allocation(post, exposure, crowd).items():
        member = post.ledger.members[name]
        for order in _stand_ins(post, member, trade_id, exposure.is_buy, qty, exposure.price):
            post.ledger.match_count += 1
            fill(post, order, order.qty, exposure.price, "exposure", trade_id, "")


def _allocation(post: Post, exposure: Exposure, crowd: list[str]) -> dict[str, int]:
    share = specialist_share if post.is_etf else public_share
    own = share(exposure.qty, len(crowd), post.lot) if post.specialist or not crowd else 0
    given, _ = go_round([exposure.qty] * len(crowd), exposure.qty - own, post.lot)
    shares = {post.dealer().name: own, **dict(zip(crowd, given))}
    return {name: qty for name, qty in shares.items() if qty}


def _stand_ins(
    post: Post, member: Member, trade_id: int, is_buy: bool, qty: int, price: int
) -> list[Order]:
    """Make the order that takes a member's share of an exposure.

    A share worth more than `VALUE_MAX` gets several: `auction-7`, `auction-7.2` and so on.
    """
    qty_max = round_down(VALUE_MAX // price, post.lot)
    orders = []
    for number, start in enumerate(range(0, qty, qty_max), 1):
        name = f"auction-{trade_id}" if number == 1 else f"auction-{trade_id}.{number}"
        orders.append(_stand_in(post, member, name, is_buy, min(qty_max, qty - start)))
    return orders


def _stand_in(post: Post, member: Member, name: str, is_buy: bool, qty: int) -> Order:
    order = post.dealer_order(member, name, is_buy, qty)
    if member.role == "broker":
        # The broker names it, to split it among customers.
        order.crowd = True
        if not member.has_used(order.name):
            post.ledger.name(member, order.name, order)
    return order
