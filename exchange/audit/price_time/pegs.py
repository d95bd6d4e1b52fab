"""Checks each pegged order's price, when it is priced and once every command has finished.

The NBBO of unpegged orders is worked out from the audit's own book and away quotes. In a partial
record older orders may rest unseen, so the NBBO is unknown and no price is checked.
"""

from exchange.audit import time_priority
from exchange.audit.book import SeenOrder, rank
from exchange.audit.observed import SeenSymbol
from exchange.audit.price_time.prices import SharesByPrice
from exchange.model.events import Pegged
from exchange.model.prices import PRICE_MAX, Ticks, format_price


class Pegs:
    """Follows the pegged orders, and the prices of those that are not. `orders` are the pegs."""

    def __init__(self, symbol: SeenSymbol) -> None:
        self._symbol = symbol
        self.orders: dict[int, SeenOrder] = {}
        # Indexed by `is_buy`.
        self._unpegged = SharesByPrice(False), SharesByPrice(True)
        # The bid and the offer with which all the pegs were last compared.
        self._checked_nbbo = 0, 0
        # The pegs that this command has priced wrongly, each with that price and the right one.
        self._mispriced: dict[SeenOrder, tuple[int, int]] = {}

    def count(self, order: SeenOrder, sign: int) -> None:
        """Add an unpegged order's shares to the count or, if `sign` is -1, take them off."""
        if order.terms.peg is None:
            self._unpegged[order.is_buy].add(order.book_price, sign * order.resting)

    def on_pegged(self, pegged: Pegged, order: SeenOrder) -> None:
        """Give an order its new price and a new time, which end its sweep."""
        if order.terms.peg is not None and not self._symbol.exchange.is_partial:
            # With no price to follow it stays, unless a replace has tightened its limit.
            staying = order.pegged_price and _within_limit(order, order.pegged_price)
            right = self._right_price(order, *self._nbbo()) or staying
            if pegged.price != right:
                self._mispriced.setdefault(order, (pegged.price, right))
        time_priority.restamp(self._symbol, order)
        order.pegged_price, order.first_price = pegged.price, 0
        if order.ladder is None:
            order.book_price = pegged.price

    def on_restored(self) -> None:
        """Excuse this command's prices so far, which came before its state and away quotes."""
        self._mispriced.clear()
        self._checked_nbbo = 0, 0

    def check_end_of_command(self) -> None:
        """Report wrong prices. Unless the NBBO has changed, only changed orders are read."""
        symbol = self._symbol
        if self.orders and symbol.is_auto_ex() and not symbol.exchange.is_partial:
            before, self._checked_nbbo = self._checked_nbbo, self._nbbo()
            for order in (symbol.touched if before == self._checked_nbbo else self.orders).values():
                # An order that waits off the book for its ISOs may have been cancelled.
                if order.terms.peg is not None and (order.resting or not order.routed):
                    right = self._right_price(order, *self._checked_nbbo)
                    if right and right != order.pegged_price:
                        self._mispriced.setdefault(order, (order.pegged_price, right))
        else:
            self._checked_nbbo = 0, 0
        for order, (price, right) in self._mispriced.items():
            due = f"should be at {format_price(right)}" if right else "has no price to follow"
            text = f"{order}, a {order.terms.peg} peg, is at {format_price(price)}, and {due}"
            symbol.report("peg", text, order=order.id)
        self._mispriced.clear()

    def _nbbo(self) -> tuple[int, int]:
        return self._best_price(True), self._best_price(False)

    def _best_price(self, is_bid: bool) -> int:
        """Return one side of the NBBO of unpegged orders, or 0."""
        symbol = self._symbol
        failed = symbol.exchange.failed_markets
        prices = [
            q.price for q in symbol.away[is_bid].values() if q.size and q.market not in failed
        ]
        if symbol.is_auto_ex() and (here := self._unpegged[is_bid].best_price()):
            prices.append(here)
        return (max if is_bid else min)(prices, default=0)

    def _right_price(self, order: SeenOrder, bid: int, ask: int) -> int:
        """Return the price at which an NBBO puts a peg, or 0 if it gives none."""
        peg, is_buy, listing = order.terms.peg, order.is_buy, self._symbol.listing
        if peg == "midpoint":
            followed = (bid + ask + (not is_buy)) // 2 if 0 < bid <= ask else 0
        else:
            followed = bid if is_buy == (peg == "primary") else ask
        price = _within_limit(order, followed + order.terms.offset)
        if listing is None or not followed or not 0 < price <= PRICE_MAX:
            return 0
        if peg == "midpoint":
            return price
        return Ticks(listing.tick).round_passively(price, is_buy)


def _within_limit(order: SeenOrder, price: int) -> int:
    """Return `price`, or the order's limit if the price is beyond that."""
    limit = 0 if order.state is None else order.state.price
    return limit if limit and rank(order.is_buy, price) > rank(order.is_buy, limit) else price
