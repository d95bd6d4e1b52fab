"""Members and their orders."""

from __future__ import annotations

from typing import Any, Final, final

from mypy_extensions import mypyc_attr

from exchange.model.commands import Cancel, Replace
from exchange.model.events import OrderState, PriceTimeTerms
from exchange.model.prices import PRICE_MAX
from exchange.model.retired_names import RetiredNames
from exchange.model.settings import MemberSettings
from exchange.model.terms import Ending, OrderStatus, OrderType, Role, Side, TimeInForce

# The limits of market orders: beyond every real price, so that they rank first.
MARKET_BUY: Final = PRICE_MAX + 1
MARKET_SELL: Final = 0
# An order whose time stamp is at least this ranks behind every order that is yet to come.
BEHIND_ALL_STAMP: Final = 2**60


@final
class Member:
    """A member's role, risk limits, ClOrdIDs and open orders."""

    def __init__(self, name: str, role: Role) -> None:
        self.name: Final = name
        self.role: Role = role
        # Every ClOrdID used today is in `names` or `retired`. A refused request's maps to None.
        self.names = _names_table({})
        self.retired: RetiredNames | None = None
        # The orders in `names` by OrderID, and some that have left it. None until it is needed.
        self._by_id: dict[int, Order] | None = None
        # The ClOrdID that `has_used` last found unused, until any name is added.
        self.unused_name: str | None = None
        # The ClOrdIDs that were added, or may have fallen out of use, since `free_finished_names`.
        # None once the list is as long as `names`, which is then as quick to scan.
        self.changed_names: list[str] | None = None
        # The member's settings, or None if they set no limit.
        self.limits: MemberSettings | None = None
        self.prevents_self_trade = False
        self.is_killed = False
        # By symbol, the newest open order on each side. `open_count` leaves out quote levels.
        self.newest_buy: Final[dict[str, Order]] = {}
        self.newest_sell: Final[dict[str, Order]] = {}
        self.open_count = 0
        # Every symbol in which the member has a quote, a peg or a queued quote. Some may be stale.
        self.quoted_in: set[str] = set()

    def configure(self, settings: MemberSettings) -> None:
        self.role = settings.role
        self.limits = None if settings == MemberSettings(self.name, self.role) else settings
        self.prevents_self_trade = settings.self_trade != "allow"

    def newest(self, is_buy: bool) -> dict[str, Order]:
        """Return the member's newest open order on that side, by symbol."""
        return self.newest_buy if is_buy else self.newest_sell

    def unlink_orders(self) -> None:
        """Unlink the member's orders so that they can be freed. It must not be used again."""
        self.names = {}
        self._by_id = None
        for newest in (self.newest_buy, self.newest_sell):
            while newest:
                order: Order | None
                _, order = newest.popitem()
                while order is not None:
                    older = order.older
                    order.older = order.newer = None
                    order = older

    def has_used(self, name: str) -> bool:
        """Whether a ClOrdID has been used today. Asking again about an unused one costs nothing."""
        if name is self.unused_name:
            return False
        if name in self.names or self.has_retired(name):
            return True
        self.unused_name = name
        return False

    def add_name(self, name: str, order: Order | None) -> None:
        """Record that a ClOrdID is used, for `order` or, with None, for no order."""
        self.names[name] = order
        self.unused_name = None
        self.note_name_changed(name)
        by_id = self._by_id
        if by_id is not None and order is not None:
            by_id[order.id] = order
            if len(by_id) > 2 * len(self.names):
                self._by_id = None

    def order_with_id(self, order_id: int) -> Order | None:
        """Return the order with this OrderID, if it can still be found by its ClOrdID."""
        by_id = self._by_id
        if by_id is None:
            by_id = {order.id: order for order in self.names.values() if order is not None}
            self._by_id = by_id
        order = by_id.get(order_id)
        return order if order is not None and self.names.get(order.name) is order else None

    def has_retired(self, name: str) -> bool:
        return self.retired is not None and self.retired.contains(name)

    def note_name_changed(self, name: str) -> None:
        """Have `free_finished_names` look at this ClOrdID."""
        changed = self.changed_names
        if changed is not None:
            changed.append(name)
            if len(changed) >= len(self.names):
                self.changed_names = None

    def free_finished_names(self) -> None:
        """Free every ClOrdID for reuse, except those of live orders.

        An order with a change pending keeps all of its ClOrdIDs.
        """
        names, changed = self.names, self.changed_names
        self.retired = None
        self.changed_names = []
        for name in list(names) if changed is None else changed:
            order = names.get(name)
            if order is None or not order.is_live() or (name != order.name and not order.pending):
                names.pop(name, None)
            elif name != order.name:
                self.note_name_changed(name)
        if changed is None:
            # A dictionary gives back no memory as it empties.
            self.names = _names_table(names)

    def retire(self, name: str) -> None:
        """Forget the order that has this ClOrdID, but remember that the ClOrdID was used."""
        del self.names[name]
        if self.retired is None:
            self.retired = RetiredNames()
        self.retired.add(name)


@final
@mypyc_attr(acyclic=True)
class RareFields:
    """The fields that few orders have, kept apart so that a plain order is small."""

    def __init__(self) -> None:
        self.passed_over: list[int] | None = None
        self.terms: PriceTimeTerms | None = None
        self.slice_traded = 0


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Order:
    """An order, one level of a quote, or a member's part in a trade for which it had no order.

    Each of its `qty` shares is filled, routed to an away market, dropped, or here. To keep a large
    book cheap, the garbage collector does not track orders, so the engine unlinks them when it is
    freed.
    """

    def __init__(
        self,
        order_id: int,
        member: Member,
        name: str,
        symbol: str,
        side: Side,
        qty: int,
        price: int,
        lot: int,
    ) -> None:
        self.id: Final = order_id
        self.member: Final = member
        self.name = name
        self.symbol: Final = symbol
        self.side: Side = side
        self.qty = qty
        self.price = price
        self.lot: Final = lot
        self.tif: TimeInForce = "day"
        self.type: OrderType = "regular"
        self.memo = b""
        self.stop = 0
        self.display = 0

        # The flags stand together, because each group of them is padded to eight bytes.
        self.is_buy: Final = side == "buy" or side == "buy_minus"
        self.was_stop = False
        self.customer = True
        self.crowd = False
        self.specialist = False
        self.tick_sensitive = False
        # Whether a Floor Official has allowed it to trade on a destabilizing tick.
        self.approved = False
        self.do_not_reduce = False
        # Whether it is a percentage order that permits the specialist to be on parity with it.
        self.specialist_parity = False
        # Whether `pending` waits for a pair-off or a pause to end. Until then the order trades.
        self.is_change_queued = False
        # Whether it is known to need nothing from the table of order types. False is always safe.
        self.is_plain = False
        # Whether it was live when its ClOrdID last came up for retirement.
        self.was_spared = False
        # Whether it has an `ending`, and its ISOs are back too.
        self.ended = False
        # What `terms` says: whether it is pegged, and whether as a midpoint peg it shows nothing.
        self.is_pegged = False
        self.is_hidden = False
        # Its links in the list of its member's open orders on this side of the symbol.
        self.is_listed_open = False
        self.older: Order | None = None
        self.newer: Order | None = None

        self.filled = 0
        self.value = 0
        self.routed = 0
        # Shares that expired while others were away. Those away may still come back and trade.
        self.dropped = 0
        # Why the order is being cancelled. Once this is set, no share may trade here again.
        self.ending: Ending | None = None
        self.pending: Cancel | Replace | None = None
        # The ClOrdID of the request that cancelled it, if one did.
        self.cancel_request = ""
        self.rare: RareFields | None = None

        # `wanted` is the worst price at which it would trade, which for a pegged order is where its
        # peg has put it. `limit` is the worst at which the tick lets it trade now.
        self.wanted = price if price else MARKET_BUY if self.is_buy else MARKET_SELL
        self.limit = self.wanted
        self.stamp = 0
        self.arrived_ns = 0
        # The holding in which it waits off the book, as a stop order does.
        self.held_in: dict[int, Order] | None = None
        # Its place on the book, which only the book changes. `filed` is the price at which it
        # rests, and `resting` its size there, including any reserve.
        self.filed = 0
        self.resting = 0
        self.display_id = 0
        self.ahead: Order | None = None
        self.behind: Order | None = None

    @property
    def passed_over(self) -> list[int] | None:
        """The numbers of the away quotes that failed to fill the order."""
        return None if self.rare is None else self.rare.passed_over

    @passed_over.setter
    def passed_over(self, numbers: list[int] | None) -> None:
        if numbers is not None or self.rare is not None:
            self._rare_fields().passed_over = numbers

    @property
    def terms(self) -> PriceTimeTerms | None:
        return None if self.rare is None else self.rare.terms

    @terms.setter
    def terms(self, terms: PriceTimeTerms | None) -> None:
        if terms is not None:
            self._rare_fields().terms = terms
            self.is_pegged = terms.peg is not None
            self.is_hidden = terms.peg == "midpoint"

    @property
    def slice_traded(self) -> int:
        """The shares that an iceberg has traded since its display was last refreshed."""
        return 0 if self.rare is None else self.rare.slice_traded

    @slice_traded.setter
    def slice_traded(self, qty: int) -> None:
        if qty or self.rare is not None:
            self._rare_fields().slice_traded = qty

    def _rare_fields(self) -> RareFields:
        if self.rare is None:
            self.rare = RareFields()
        return self.rare

    def set_price(self, price: int) -> None:
        """Set the order's price, and reset its limit to match. 0 makes it a market order.

        A pegged order stays where its peg has put it, unless that is beyond the new price.
        """
        self.price = price
        wanted = price if price else MARKET_BUY if self.is_buy else MARKET_SELL
        if self.is_pegged:
            wanted = min(wanted, self.wanted) if self.is_buy else max(wanted, self.wanted)
        self.limit = self.wanted = wanted

    def is_post_only(self) -> bool:
        terms = self.terms
        return terms is not None and terms.post_only

    def is_live(self) -> bool:
        return self.filled < self.qty and not self.ended

    def is_expired(self) -> bool:
        """Whether the order's time ran out before it was filled. Its status is then "cancelled"."""
        return self.ended and self.ending == "expired"

    def is_market(self) -> bool:
        return self.limit == MARKET_BUY or self.limit == MARKET_SELL

    def is_immediate(self) -> bool:
        """Whether the order is IOC or fill-or-kill, and so never rests."""
        return self.tif == "ioc" or self.tif == "fok"

    def reaches(self, price: int) -> bool:
        """Whether the price is within the order's present limit."""
        return price <= self.limit if self.is_buy else price >= self.limit

    def shares_here(self) -> int:
        """Return the shares that can trade here now: none while a change waits for its ISOs."""
        if self.ending is not None or (self.pending is not None and not self.is_change_queued):
            return 0
        return self.qty - self.filled - self.routed - self.dropped

    def round_lot_shares(self) -> int:
        """Return `shares_here`, rounded down to a whole number of round lots."""
        here = self.shares_here()
        return here if self.lot == 1 else here - here % self.lot

    def unbooked_shares(self) -> int:
        """Return the round-lot shares that are here and not on the book."""
        return self.round_lot_shares() - self.resting

    def shown(self) -> int:
        """Return the displayed shares.

        A reserve order's display is topped up after each trade, and an iceberg's once it is gone.
        """
        if self.display:
            return min(self.resting, max(0, self.display - self.slice_traded))
        return 0 if self.is_hidden else self.resting

    def status(self) -> OrderStatus:
        if self.filled >= self.qty:
            return "filled"
        if self.ended:
            return "cancelled"
        if self.pending is not None:
            return "pending_cancel" if type(self.pending) is Cancel else "pending_replace"
        return "partial" if self.filled else "new"

    def state(self) -> OrderState:
        """Return the description of the order that its events carry."""
        return OrderState(
            self.id,
            self.member.name,
            self.name,
            self.side,
            self.type,
            self.status(),
            self.qty,
            self.price,
            self.filled,
            0 if self.ended else self.qty - self.filled,
            self.value,
            self.memo,
        )


def _names_table(names: dict[str, Order | None]) -> dict[str, Order | None]:
    """Return a copy of `names` in the kind of dictionary that stores each key's hash.

    CPython leaves the hashes out of one that has only ever had strings for keys. A search then
    reads each key that it passes, and in a large table each of those is a cache miss.
    """
    table: dict[Any, Order | None] = {None: None}
    table.update(names)
    del table[None]
    return table


def stamp_of(order: Order) -> int:
    return order.stamp


def id_of(order: Order) -> int:
    return order.id
