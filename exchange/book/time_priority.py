"""Price-time priority: which resting orders at one price get a trade's shares.

Displayed size goes by time. When an iceberg's slice is used up, its next slice joins the back of
the level, so once every first slice has traded the icebergs take turns. One trade may span a
billion slices, so the turns are counted rather than taken. Hidden orders have levels of their own,
which the caller allocates after the displayed level at the same price.

Nothing here changes an order or the book.
"""

from exchange.book.level import Level
from exchange.book.parity import Share
from exchange.model.orders import Member, Order


def allocate(level: Level, qty: int) -> list[Share]:
    """Return who gets what of up to `qty` shares at a level.

    An iceberg has at most two shares: one for the slice that it shows, and one for all later ones.
    """
    shares: list[Share] = []
    order = level.first
    while order is not None and qty:
        if order.is_hidden:
            share = Share(order, min(qty, order.resting), "hidden", True)
        else:
            share = Share(order, min(qty, order.shown()), "time", True)
        shares.append(share)
        qty -= share.qty
        order = order.behind
    if qty and level.size and level.reserve:
        icebergs = [share.order for share in shares if share.order.resting > share.qty]
        shares += _allocate_later_slices(icebergs, qty)
    return shares


def _allocate_later_slices(icebergs: list[Order], qty: int) -> list[Share]:
    """Divide up to `qty` shares among icebergs, which trade a slice each in turn."""
    # Find the most whole rounds that `qty` covers. No round can be for less than one share.
    rounds, too_many = 0, qty + 1
    while too_many - rounds > 1:
        middle = (rounds + too_many) // 2
        if sum([_in_rounds(order, middle) for order in icebergs]) <= qty:
            rounds = middle
        else:
            too_many = middle
    qty -= sum([_in_rounds(order, rounds) for order in icebergs])
    shares: list[Share] = []
    for order in icebergs:
        whole = _in_rounds(order, rounds)
        part = min(qty, _in_rounds(order, rounds + 1) - whole)
        qty -= part
        if whole + part:
            shares.append(Share(order, whole + part, "refreshed", True))
    return shares


def _in_rounds(iceberg: Order, rounds: int) -> int:
    """Return the shares in an iceberg's next `rounds` slices, after the one that it shows."""
    return min(iceberg.resting - iceberg.shown(), rounds * iceberg.display)


def shares_ahead_of(levels: list[Level], member: Member, qty: int) -> tuple[int, Order | None]:
    """Return how many of `qty` shares would trade at one price before an order of `member`.

    The second result is that order, if the shares reach it. The member must use self-trade
    prevention, and `levels` are the displayed and the hidden level at the price.
    """
    ahead = 0
    for level in levels:
        order = level.first if level.has_guarded_order(member) else None
        if order is None:
            ahead += level.size + level.reserve
        while order is not None and ahead < qty:
            if order.member is member:
                return ahead, order
            ahead += order.resting if order.is_hidden else order.shown()
            order = order.behind
    return min(ahead, qty), None
