"""The specialist's parity with a percentage order that permits it (Rules 150 and 155-AEMI).

Shares are first allocated as if there were no such permission. The specialist then takes some from
the orders that permit it, until it has half of what they and it get together. It takes none while
any other order that it must yield to is short of its size.
"""

from collections.abc import Iterable

from exchange.book.level import Level
from exchange.book.parity import Share, take_shares, total_qty
from exchange.book.walks import orders_at, specialists_orders_at
from exchange.model.orders import Order
from exchange.model.prices import round_down


def is_permitted(shares: list[Share]) -> bool:
    """Whether any of the shares go to an order that permits the specialist parity."""
    return any(share.order.specialist_parity for share in shares)


def share_level(shares: list[Share], level: Level, lot: int) -> list[Share]:
    """Return one level's `shares`, with the specialist on parity where that is permitted."""
    if not level.specialists_size or not is_permitted(shares):
        return shares
    ahead = (_displayed(order) for order in orders_at(level) if _goes_first(level, order))
    specialists = [_displayed(order) for order in specialists_orders_at(level)]
    return share_with_specialist(shares, ahead, specialists, lot)


def share_with_specialist(
    shares: list[Share], ahead: Iterable[Share], specialists: Iterable[Share], lot: int
) -> list[Share]:
    """Return `shares`, with the specialist on parity with the orders that permit it.

    `ahead` has the full size of each order that the specialist yields to, and `specialists` that
    of each of its own.
    """
    given: dict[int, int] = {}
    for share in shares:
        given[share.order.id] = given.get(share.order.id, 0) + share.qty
    for share in ahead:
        if not share.order.specialist_parity and given.get(share.order.id, 0) < share.qty:
            return shares
    permitted = total_qty([share for share in shares if share.order.specialist_parity])
    own = total_qty([share for share in shares if share.order.specialist])
    unfilled = (
        Share(
            each.order, each.qty - given.get(each.order.id, 0), "percentage_parity", each.is_resting
        )
        for each in specialists
    )
    gained = take_shares(max(0, round_down((permitted + own) // 2, lot) - own), unfilled)
    permitted -= total_qty(gained)
    kept: list[Share] = []
    for share in shares:
        qty = share.qty
        if share.order.specialist_parity:
            qty = min(qty, permitted)
            permitted -= qty
        if qty:
            kept.append(Share(share.order, qty, share.step, share.is_resting))
    return kept + gained


def _goes_first(level: Level, order: Order) -> bool:
    """Whether the specialist yields to the order: in an ETF a customer's, else a public one."""
    return order.customer if level.is_etf else not order.crowd and not order.specialist


def _displayed(order: Order) -> Share:
    return Share(order, order.shown(), "time", True)
