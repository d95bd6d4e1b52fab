"""How many shares a pair-off trades at a price: an opening, an imbalance, or either close.

Each side has shares that must trade, shares that may, and perhaps some of the specialist's own. The
pair-off trades all that match, and all that must trade if the specialist will take the rest. That
many shares of each percentage order are elected, which may make the trade larger. In an opening or
the close, one percentage order may also convert automatically (Rule 1A-AEMI).

The specialist's own shares meet only what other orders leave over, so it never trades with itself.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from exchange.book.parity import Share, take_shares, total_qty
from exchange.floor.specialist_capital import exposure_room
from exchange.state.post import Post
from exchange.trading.order_types.percentage_conversion import convert_in_pair_off, next_conversion


class Interest(NamedTuple):
    """One side's shares at a price. `may` includes `must`, and leaves out the `specialist`'s."""

    must: int
    may: int
    specialist: int

    def total(self) -> int:
        return self.may + self.specialist


class PairOffSize(NamedTuple):
    """What a pair-off at `price` trades.

    `qty` is the size of the print. `excess` is the must-trade shares that the other side cannot
    offset, positive to buy and negative to sell; `paired` is the shares that it can. `electing`
    shares of each percentage order are elected, and those of `conversion` may trade besides.
    `short_side` is the value of `is_buy` for a side that needs the specialist, if one does.
    """

    price: int
    qty: int
    paired: int
    excess: int
    electing: int
    conversion: Share | None
    short_side: bool | None

    def allocate_sides(
        self, allocate: Callable[[bool, bool], list[Share]]
    ) -> tuple[list[Share], list[Share]]:
        """Return the buyers' shares and the sellers', with the specialist's on one side at most.

        `allocate` is given `is_buy`, and whether the specialist's orders may take part.
        """
        buys = allocate(True, self.short_side is not False)
        is_buying = self.short_side is True or any(share.order.specialist for share in buys)
        return buys, allocate(False, not is_buying)

    def percentage_shares(self, post: Post, is_buy: bool) -> Iterator[Share]:
        """Yield the shares of each percentage order on one side that may trade, in time order."""
        conversion = self.conversion
        if not self.electing:
            if conversion is not None and conversion.order.is_buy == is_buy:
                yield conversion
            return
        for order in post.indexes.percentages.reached(is_buy, self.price):
            converted = conversion.qty if conversion and conversion.order is order else 0
            yield Share(
                order, min(self.electing + converted, order.unbooked_shares()), "percentage"
            )

    def record_conversion(self, post: Post, shares: list[Share]) -> None:
        """Record the conversion, if `shares` give its order more than was elected."""
        if self.conversion is None:
            return
        order = self.conversion.order
        given = total_qty([s for s in shares if s.order is order and s.step == "percentage"])
        if given > self.electing:
            convert_in_pair_off(post, order, given - self.electing, self.price)


def size_pair_off(
    post: Post, price: int, buys: Interest, sells: Interest, converts: bool = False
) -> PairOffSize:
    """Return what a pair-off at `price` trades. `converts` allows an automatic conversion."""
    size = _size(post, price, buys, sells)
    if not post.percentages:
        return size
    conversion = _conversion(post, price, buys, sells) if converts else None
    size = size._replace(electing=size.qty, conversion=conversion)
    to_buy = total_qty(take_shares(sells.total(), size.percentage_shares(post, True)))
    to_sell = total_qty(take_shares(buys.total(), size.percentage_shares(post, False)))
    buys, sells = buys._replace(may=buys.may + to_buy), sells._replace(may=sells.may + to_sell)
    return _size(post, price, buys, sells)._replace(electing=size.electing, conversion=conversion)


def _size(post: Post, price: int, buys: Interest, sells: Interest) -> PairOffSize:
    """Return what a pair-off trades, if no percentage order adds to the two sides' interest."""
    paired = max(min(buys.may, sells.total()), min(sells.may, buys.total()))
    excess = max(0, buys.must - paired) - max(0, sells.must - paired)
    qty = paired + min(abs(excess), exposure_room(post, excess < 0))
    short_side = True if qty > buys.may else False if qty > sells.may else None
    return PairOffSize(price, qty, paired, excess, 0, None, short_side)


def _conversion(post: Post, price: int, buys: Interest, sells: Interest) -> Share | None:
    """Return the shares of the oldest percentage order that converts, on a side that falls short.

    A pair-off has one price, so any maximum spread is met. The ratio is of the two sides' shares.
    """
    candidates = [
        next_conversion(post, is_buy, price, 0, own.total(), contra.total())
        for is_buy, own, contra in ((True, buys, sells), (False, sells, buys))
        if own.may < contra.total()
    ]
    return min(filter(None, candidates), key=lambda share: share.order.id, default=None)
