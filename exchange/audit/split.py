"""Checks how an automatic execution is split among the orders at its price (Rule 126-AEMI).

The steps of priority are worked through again, from the orders' sizes, times and capacities, and
not from the steps that the fills name. That gives each order the least and the most that it may
get. The two differ by a round lot on the wheel, whose position is not followed.

Only the orders that traded take part, with the first order in each queue that did not. If the split
is right, that one is due nothing, and so is everything behind it.
"""

from bisect import bisect_right
from typing import Final

from exchange.audit.book import SeenOrder
from exchange.audit.levels import Parity, SeenLevel
from exchange.audit.observed import SeenSymbol, SeenTrade
from exchange.model.prices import format_price

# The steps of fills that take nothing from the book.
_OFF_BOOK_STEPS: Final = ("aggressor", "cross", "ppi", "percentage")
# The specialist's percentage in an ETF, as (most other participants, percentage).
_SPECIALISTS_TABLE: Final = ((0, 100), (1, 60), (4, 40), (7, 30), (15, 25))
_SPECIALISTS_LEAST_PERCENT: Final = 20


class _Claim:
    """An order's size before the trade, what it got, and the least and the most that it is due."""

    def __init__(self, order: SeenOrder, got: int) -> None:
        self.order = order
        self.got = got
        size = order.resting + got
        self.shown = min(size, order.display or size)
        self.reserve = size - self.shown
        self.is_public = not order.crowd and not order.specialist
        self.least = self.most = 0

    def award(self, least: int, most: int) -> None:
        self.least += least
        self.most += most


def check(symbol: SeenSymbol, trade: SeenTrade, aggressor: SeenOrder, lot: int) -> None:
    """Report a trade whose shares did not go to the orders at its price in order of priority."""
    levels = symbol.levels[not aggressor.is_buy]
    level = levels.by_price.get(trade.printed.price)
    # If the level is gone, every order there was filled.
    if level is None:
        return
    got: dict[SeenOrder, int] = {}
    for fill, order in trade.fills:
        if fill.step not in _OFF_BOOK_STEPS:
            got[order] = got.get(order, 0) + fill.qty
        elif fill.step == "ppi":
            return
    if _went_by_time(level, got, trade.printed.qty):
        return
    if (parity := levels.parity_at(level, got)) is None:
        return
    claims = [_Claim(order, qty) for order, qty in got.items()]
    for queue in level.queues():
        if (waiting := next((order for order in queue if order not in got), None)) is not None:
            claims.append(_Claim(waiting, 0))
    claims.sort(key=lambda claim: claim.order.stamp)
    # Elected percentage orders, and a cross's other side, come after the whole level.
    split = _Split(level, parity, trade.printed.qty, lot)
    (split.in_an_etf if symbol.is_etf else split.in_a_stock)(claims)
    _allow_percentage_parity(claims)
    if any(not claim.least <= claim.got <= claim.most for claim in claims):
        _report(symbol, trade, claims)


def _went_by_time(level: SeenLevel, got: dict[SeenOrder, int], qty: int) -> bool:
    """Whether a level of plain public orders of one capacity gave `qty` shares to its oldest.

    That is the commonest trade, and is right whoever is in parity.
    """
    if level.crowds or level.specialists.first() is not None or len(level.public) != 1:
        return False
    [queue] = level.public.values()
    first = queue.first()
    if first is None or sum(got.values()) != qty:
        return False
    for order in got:
        is_plain = not (order.crowd or order.specialist or order.display)
        if not is_plain or order.customer != first.customer or order.stamp > first.stamp:
            return False
    return True


class _Split:
    """Awards a trade's shares to claims, step by step. Lists of claims are in time order."""

    def __init__(self, level: SeenLevel, parity: Parity, qty: int, lot: int) -> None:
        self._level = level
        self._parity = parity
        self._left = qty
        self._lot = lot

    def in_a_stock(self, claims: list[_Claim]) -> None:
        """Award visible size in parity, then other visible size, then reserve size.

        While any public order is out of parity, so is the specialist, which then ranks at its own
        time or just behind the last public order, whichever is later.
        """
        in_parity, late = self._by_standing(claims)
        public = self._level.public.get(False)
        last = None if public is None else public.last()
        late_stamps = [claim.order.stamp for claim in late if claim.is_public]
        if last is not None and last not in self._parity:
            late_stamps.append(last.stamp)
        if late_stamps:
            behind = max(late_stamps)
            late += [claim for claim in in_parity if claim.order.specialist]
            in_parity = [claim for claim in in_parity if not claim.order.specialist]
            late.sort(
                key=lambda c: (max(c.order.stamp, behind * c.order.specialist), c.order.specialist)
            )
        self._by_equal_split(in_parity, self._count_members(in_parity, False))
        self._by_time(late, self._left)
        self._by_refreshing(claims)

    def in_an_etf(self, claims: list[_Claim]) -> None:
        """Award customers' visible size, then broker-dealers', then the reserve size of each."""
        customers = [claim for claim in claims if claim.order.customer]
        dealers = [claim for claim in claims if not claim.order.customer]
        in_parity, late = self._by_standing(customers)
        self._by_equal_split(in_parity, self._count_members(in_parity, False))
        self._by_time(late, self._left)
        in_parity, late = self._by_standing(dealers)
        self._by_specialists_table(in_parity)
        self._by_time(late, self._left)
        self._by_refreshing(customers)
        self._by_refreshing(dealers)

    def _by_standing(self, claims: list[_Claim]) -> tuple[list[_Claim], list[_Claim]]:
        """Return the claims that are in parity, and the others."""
        in_parity = [claim for claim in claims if claim.order in self._parity]
        return in_parity, claims[len(in_parity) :]

    def _count_members(self, claims: list[_Claim], is_dealers: bool) -> int:
        crowd = self._level.crowds.get(is_dealers)
        if crowd is None:
            return 0
        return crowd.count_members(self._parity, [c.order for c in claims if c.order.crowd])

    def _by_specialists_table(self, claims: list[_Claim]) -> None:
        """Award the specialist its percentage, to the nearest lot, and split the rest equally."""
        others = [claim for claim in claims if not claim.order.specialist]
        members = self._count_members(others, True)
        participants = members + any(claim.is_public for claim in others)
        percent = next(
            (percent for most, percent in _SPECIALISTS_TABLE if participants <= most),
            _SPECIALISTS_LEAST_PERCENT,
        )
        lots = (self._left // self._lot * percent + 50) // 100
        own = [claim for claim in claims if claim.order.specialist]
        self._by_time(own, max(lots * self._lot, self._left - _shown(others)))
        self._by_equal_split(others, members)

    def _by_equal_split(self, claims: list[_Claim], members: int) -> None:
        """Award the public share by time, the specialist last, and the rest by the wheel."""
        crowd = [claim for claim in claims if claim.order.crowd]
        book = [claim for claim in claims if claim.is_public]
        book += [claim for claim in claims if claim.order.specialist]
        lots = -(-self._left // (self._lot * (members + 1)))
        self._by_time(book, max(lots * self._lot, self._left - _shown(crowd)))
        self._by_wheel(crowd, [claim.shown for claim in crowd])

    def _by_time(self, claims: list[_Claim], qty: int) -> None:
        for claim in claims:
            due = min(qty, self._left, claim.shown)
            claim.award(due, due)
            qty -= due
            self._left -= due

    def _by_wheel(self, claims: list[_Claim], sizes: list[int]) -> None:
        """Award a round lot to each claim, up to its size, for as many rounds as there are."""
        if not claims or not self._left:
            return
        whole_rounds = _after_whole_rounds(sizes, [self._lot] * len(sizes), self._left)
        last_round = min(self._lot, self._left - sum(whole_rounds))
        for claim, size, due in zip(claims, sizes, whole_rounds):
            claim.award(due, min(size, due + last_round))
        self._left -= min(self._left, sum(sizes))

    def _by_refreshing(self, claims: list[_Claim]) -> None:
        """Award reserve size: all displays refresh together, and go round the wheel."""
        claims = [claim for claim in claims if claim.reserve]
        if not claims or not self._left:
            return
        reserves, displays = [c.reserve for c in claims], [c.shown for c in claims]
        refreshed = _after_whole_rounds(reserves, displays, self._left)
        for claim, due in zip(claims, refreshed):
            claim.award(due, due)
            self._left -= due
        self._by_wheel(claims, [min(c.shown, c.reserve - due) for c, due in zip(claims, refreshed)])


def _shown(claims: list[_Claim]) -> int:
    return sum(claim.shown for claim in claims)


def _after_whole_rounds(sizes: list[int], portions: list[int], qty: int) -> list[int]:
    """Return what each size has after all the whole rounds of `portions` that `qty` allows."""

    def after(rounds: int) -> list[int]:
        return [min(size, rounds * portion) for size, portion in zip(sizes, portions)]

    candidates = range(min(qty, max(sizes)) // min(portions) + 2)
    return after(bisect_right(candidates, qty, key=lambda rounds: sum(after(rounds))) - 1)


def _allow_percentage_parity(claims: list[_Claim]) -> None:
    """Let the specialist have up to half of what it and the orders that permit it parity are due.

    The rules are 150 and 155-AEMI.
    """
    permitting = [claim for claim in claims if claim.order.permits_parity]
    if not permitting:
        return
    own = [claim for claim in claims if claim.order.specialist]
    due = sum(claim.most for claim in own)
    gained = sum(claim.got for claim in own) - due
    if not 0 < 2 * gained <= sum(claim.most for claim in permitting) - due:
        return
    for claim in own:
        claim.most = min(claim.shown, claim.most + gained)
    for claim in permitting:
        claim.least = max(0, claim.least - gained)


def _report(symbol: SeenSymbol, trade: SeenTrade, claims: list[_Claim]) -> None:
    favoured = next((claim for claim in claims if claim.got > claim.most), None)
    harmed = next((claim for claim in claims if claim.got < claim.least), None)
    errors = []
    if favoured is not None:
        errors.append(f"{favoured.got} to {favoured.order}, which was due at most {favoured.most}")
    if harmed is not None:
        errors.append(f"{harmed.got} to {harmed.order}, which was due at least {harmed.least}")
    printed = trade.printed
    symbol.report(
        "split",
        f"Trade {printed.trade_id} at {format_price(printed.price)} gave {', and '.join(errors)}",
        trade=printed.trade_id,
        order=0 if favoured is None else favoured.order.id,
        harmed_order=0 if harmed is None else harmed.order.id,
    )
