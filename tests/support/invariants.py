"""What must hold whatever the commands are. Feed `Invariants.check` every command's events."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from exchange.model import events
from exchange.model.commands import AskBook, ExDate, StartDay
from exchange.model.prices import PRICE_MAX
from exchange.model.settings import BUILT_IN_SPECIALIST, SymbolSettings

BUYS = ("buy", "buy_minus")
# Sale conditions: of trades that leave the book and the last sale alone; of a single-price auction
# that sweeps no other market; and of all that may print while auto-ex is off.
NOT_REGULAR_WAY = ("cash", "next_day")
SINGLE_PRICE = ("opening", "reopening", "cash_close", "closing", "stopped_stock")
PAIR_OFFS = ("auction", *SINGLE_PRICE)


@dataclass
class SeenOrder:
    """An order as its member knows it."""

    state: events.OrderState
    is_public_customer: bool = False
    awaits_election: bool = False
    display: int = 0
    tif: str = "day"
    terms: events.PriceTimeTerms | None = None
    filled: int = 0
    routed: int = 0
    converted: int = 0
    passed_over: list = field(default_factory=list)

    @property
    def is_hidden(self):
        return self.terms is not None and self.terms.peg == "midpoint"


@dataclass(eq=False)
class SeenQuote:
    """One side of an away market's quote."""

    price: int
    size: int
    changed_ns: int
    # What ISOs have gone to take since it was last sent, and the last ISO from before then.
    taken: int = 0
    latest_iso: int = 0


class Invariants:
    def __init__(self, engine):
        self.engine = engine
        self.failed_markets = set()
        self.symbols = {}

    def check(self, command, caused):
        if any(type(event) is events.Refused for event in caused):
            assert len(caused) == 1, "a refused command did something"
            return
        if type(command) is SymbolSettings and command.name not in self.symbols:
            post = self.engine.posts[command.name]
            self.symbols[command.name] = SymbolInvariants(post, self.failed_markets)
        if type(command) is StartDay:
            for symbol in self.symbols.values():
                symbol.start_afresh(symbol.last, True)
        if type(command) is ExDate:
            symbol = self.symbols[command.symbol]
            symbol.start_afresh(symbol.post.last, symbol.plus_tick)
        for event in caused:
            if type(event) is events.AwayStatusChanged:
                change = self.failed_markets.add if event.failed else self.failed_markets.discard
                change(event.market)
            elif event.symbol:
                self.symbols[event.symbol].see(command, event)
        for symbol in self.symbols.values():
            symbol.check_at_rest()


class SymbolInvariants:
    def __init__(self, post, failed_markets):
        self.post = post
        self.failed_markets = failed_markets
        self.start_afresh(post.settings.last, True)
        # By trade id: each print's size, and the shares that wait for their allocation.
        self.printed = {}
        self.exposed = Counter()
        # What the revision in hand has taken from the buyers, and from the sellers.
        self.revised = Counter()
        self.orders = {}
        self.live = set()
        self.matches = defaultdict(list)
        self.unprinted = []
        self.away = {}  # by market, and whether it is the bid
        self.isos = {}
        self.apq = events.Published(0, post.symbol, 0, 0, 0, 0, post.apq.condition)
        self.is_apq_new = False
        self.auto_ex = True
        # The price and size at which public customers stood on the book before this command.
        self.standing = {}
        # The specialist's, judged once the close has made all its prints.
        self.closing_fills = []

    def start_afresh(self, last, plus_tick):
        """The sales so far no longer bear on the tick."""
        self.last, self.plus_tick = self.previous_close = last, plus_tick
        self.sales = {}  # the price of each regular-way sale that stands, by trade id

    def see(self, command, event):
        if isinstance(event, events.OrderEvent):
            self._see_order(event)
        match event:
            case events.Filled():
                self._see_fill(event)
            case events.Printed():
                self._see_print(event)
            case events.Revised():
                self.revised[event.order.side in BUYS] += event.old_qty - event.qty
            case events.Corrected():
                self._see_correction(event)
            case events.Estimated():
                assert sum(event.members.values()) == self.exposed[event.trade_id]
            case events.IsoSent():
                self._see_iso(event)
            case events.IsoReturned():
                self._see_iso_return(event)
            case events.AwayQuoted():
                self._see_away_quote(event, True, event.bid, event.bid_size)
                self._see_away_quote(event, False, event.ask, event.ask_size)
            case events.Published():
                self._see_apq(event)
            case events.StateChanged():
                self.auto_ex = event.auto_ex
                while self.closing_fills:
                    self._check_precedence(self.closing_fills.pop())
            case events.BookShown() if type(command) is AskBook and command.by:
                has_reserves = event.reserve_bid or event.reserve_ask
                assert not has_reserves or self._is_specialist(command.by), "a reserve was shown"

    def check_at_rest(self):
        """Between commands, the book is what the events have said."""
        assert not self.unprinted, "a round-lot fill was not printed"
        assert not self.matches, "a match has one side"
        waiting = {number: exposure.qty for number, exposure in self.post.exposures.items()}
        assert +self.exposed == waiting, "an exposure is lost"
        assert (self.last, self.plus_tick) == (self.post.last, self.post.plus_tick)
        orders = self.post.live_orders()
        assert {order.id for order in orders} == self.live, "a live order cannot be found"
        visible = {True: Counter(), False: Counter()}
        self.standing = {}
        for order in orders:
            seen = self.orders[order.id]
            assert (order.filled, order.routed) == (seen.filled, seen.routed)
            self._check_filing(order, seen)
            if order.resting:
                visible[order.is_buy][order.filed] += self._shown(order, seen)
                # The tick can take converted shares off the book without an event.
                may_revert = order.type == "percentage" and order.tick_sensitive
                if seen.is_public_customer and not may_revert:
                    self.standing[order.id] = [order.filed, order.resting]
        self._check_apq(+visible[True], +visible[False])
        if self.auto_ex and not self.post.has_floor:
            assert max(visible[True], default=0) < min(visible[False], default=PRICE_MAX + 1), (
                "hidden orders lock the book"
            )

    def _shown(self, order, seen):
        """A reserve order shows its whole display, and an iceberg what is left of its slice."""
        most = 0 if seen.is_hidden else min(order.resting, seen.display or order.resting)
        if seen.display and not self.post.has_floor:
            assert 0 < order.shown() <= most, "an iceberg shows nothing, or too much"
            return order.shown()
        return most

    def _check_apq(self, bids, asks):
        """Against the visible size at each price."""
        apq = self.apq
        assert self.auto_ex == (apq.condition == "R"), "firm, if and only if auto-ex is on"
        if self.auto_ex:
            best = max(bids.items(), default=(0, 0)) + min(asks.items(), default=(0, 0))
            assert (apq.bid, apq.bid_size, apq.ask, apq.ask_size) == best, "APQ is not the book"
            assert not self.post.is_locked_or_crossed(), "the book is locked under auto-ex"
        elif self.is_apq_new and self.post.reason in ("spread", "momentum", "gap_trade"):
            for size, visible in ((apq.bid_size, bids), (apq.ask_size, asks)):
                assert size <= max([self.post.lot, *visible.values()]), "hidden size is quoted"
        self.is_apq_new = False

    def _check_filing(self, order, seen):
        is_hidden = seen.awaits_election or order.type == "ppi" or seen.tif.endswith("close")
        if is_hidden or order.id in self.post.uncrossed or order.id in self.post.queue.orders:
            assert not order.resting, "a hidden order is on the book"
        elif order.type == "percentage":
            assert order.resting <= seen.converted, "unconverted shares are on the book"
        else:
            assert order.resting == order.round_lot_shares(), "round lots are missing from the book"
        assert not order.resting or order.reaches(order.filed), "filed beyond its limit"
        assert order.routed or not order.is_immediate(), "an immediate order rests"
        if seen.tif == "gtd" and order.shares_here():
            assert seen.terms.expires_ns >= self.post.ledger.now_ns, "an order has not expired"

    def _see_order(self, event):
        state = event.order
        if type(event) is events.Accepted:
            assert state.id not in self.orders
            is_public_customer = event.capacity == "customer" and not event.crowd
            self.orders[state.id] = SeenOrder(
                state, is_public_customer, bool(event.stop), event.display, event.tif, event.terms
            )
        elif state.type == "dealer":
            self.orders.setdefault(state.id, SeenOrder(state))
        elif type(event) not in (
            events.StatusGiven,
            events.TooLate,
            events.Revised,
            events.FillsSplit,
        ):
            assert state.id in self.live, f"{type(event).__name__} for an order that has ended"
        seen = self.orders[state.id]
        seen.state = state
        match event:
            case events.Filled():
                seen.filled += event.qty
            case events.Revised():
                seen.filled += event.qty - event.old_qty + event.restated
                assert state.id in self.live or not state.leaves, "a revision revived an order"
            case events.Adjusted():
                seen.filled = seen.filled * event.split[0] // event.split[1]
            case events.Replaced() if state.type != "quote":
                seen.display, seen.terms = event.display, event.terms
            case events.Cancelled(reason="cross_remainder"):
                # A non-firm quote stands, even when an order that it shows then goes.
                self.is_apq_new = False
            case events.Elected():
                seen.awaits_election = False
            case events.Converted(how="passive"):
                seen.is_public_customer &= not event.specialist_parity
                seen.converted += event.qty
        if type(event) is events.Refiled and state.id in self.standing:
            self.standing[state.id][0] = event.price
        elif type(event) is not events.Filled:
            self.standing.pop(state.id, None)
        assert seen.filled == state.filled <= state.qty, "overfilled"
        assert state.leaves == (0 if state.status == "cancelled" else state.qty - state.filled)
        assert seen.routed <= state.leaves, "more shares are away than are open"
        (self.live.add if state.leaves else self.live.discard)(state.id)

    def _see_fill(self, fill):
        order = fill.order
        assert fill.qty > 0
        assert not order.price or _reaches(order, order.price, fill.price), "beyond its limit"
        is_elected = fill.step.startswith("close_stop") or not self.orders[order.id].awaits_election
        assert is_elected or fill.step in ("odd_lot", "late"), "a stop traded before its election"
        if (terms := self.orders[order.id].terms) and terms.post_only:
            assert fill.step != "aggressor" and not fill.market, "a post-only order took"
        self._take_from_standing(order.id, fill.qty)
        if fill.market:
            return
        if fill.trade_id in self.printed:
            assert fill.step == "exposure" and fill.qty <= self.exposed[fill.trade_id]
            self.exposed[fill.trade_id] -= fill.qty
            return
        sides = self.matches[fill.match_id]
        sides.append(fill)
        if len(sides) == 2:
            one, other = self.matches.pop(fill.match_id)
            assert (one.qty, one.price) == (other.qty, other.price), "the sides of a match differ"
            assert (one.order.side in BUYS) != (other.order.side in BUYS)
        if fill.step == "odd_lot":
            assert fill.qty < self.post.lot and not fill.trade_id
            # The odd part of a mixed lot takes the price of its first round lot, even an away one.
            if order.qty < self.post.lot:
                self._check_tick(order, fill.price)
        else:
            assert fill.qty % self.post.lot == 0, "an odd lot was matched"
            self._check_tick(order, fill.price)
            self.unprinted.append(fill)

    def _see_print(self, printed):
        fills, self.unprinted = self.unprinted, []
        assert {(fill.trade_id, fill.price) for fill in fills} == {
            (printed.trade_id, printed.price)
        }
        condition = printed.condition
        exposed = sum(fill.qty for (fill,) in self.matches.values())
        self.matches.clear()
        assert condition in PAIR_OFFS or not exposed, "a match has one side"
        self.printed[printed.trade_id] = printed.qty
        if exposed:
            self.exposed[printed.trade_id] = exposed
        filled = sum(fill.qty for fill in fills)
        assert filled + exposed == 2 * printed.qty, "the print is not its fills"
        assert self.auto_ex or condition in PAIR_OFFS, "executed while auto-ex was off"
        if condition in NOT_REGULAR_WAY:
            return
        for fill in fills:
            takes = fill.step in ("aggressor", "cross") or condition == "auction"
            if takes and condition not in ("benchmark", *SINGLE_PRICE):
                self._check_protection(fill)
            if self._is_specialist(fill.order.member) and condition in ("closing", "stopped_stock"):
                self.closing_fills.append(fill)
            elif self._is_specialist(fill.order.member):
                self._check_precedence(fill)
        self._record_sale(printed.trade_id, printed.price)

    def _record_sale(self, trade_id, price):
        self.sales[trade_id] = price
        if price != self.last:
            self.last, self.plus_tick = price, price > self.last

    def _see_correction(self, corrected):
        """Only a revision of the last sale changes the tick."""
        number = corrected.trade_id
        taken = self.printed[number] - corrected.qty
        assert self.revised[True] == self.revised[False] == taken, "a revision is not its fills"
        self.revised.clear()
        self.printed[number] = corrected.qty
        if number not in self.sales:
            return
        is_last = number == max(self.sales)
        self.sales[number] = corrected.price
        if not corrected.qty:
            del self.sales[number]
        if is_last:
            self.last, self.plus_tick = self.previous_close
            for sale in list(self.sales.items()):
                self._record_sale(*sale)

    def _see_iso(self, iso):
        seen = self.orders[iso.order_id]
        order = seen.state
        quote = self.away[iso.market, iso.side == "sell"]
        assert iso.market not in self.failed_markets
        assert iso.price == quote.price and 0 < iso.qty <= quote.size
        assert not order.price or _reaches(order, order.price, iso.price), "routed beyond its limit"
        self._check_tick(order, iso.price)
        self._take_from_standing(order.id, iso.qty)
        seen.routed += iso.qty
        quote.taken += iso.qty
        self.isos[iso.iso] = quote
        assert seen.routed <= order.leaves, "more shares are away than are open"

    def _see_iso_return(self, returned):
        seen, quote = self.orders[returned.order_id], self.isos[returned.iso]
        if returned.outcome == "late":
            quote.taken += returned.filled
            return
        seen.routed -= returned.filled + returned.released
        if returned.released:
            seen.passed_over.append(quote)
            if returned.iso > quote.latest_iso:
                quote.taken -= returned.released

    def _see_away_quote(self, event, is_bid, price, size):
        key = event.market, is_bid
        before = self.away.pop(key, None)
        if not size or not event.automated:
            return
        is_same = before and (before.price, before.size) == (price, size)
        quote = self.away[key] = before if is_same else SeenQuote(price, size, event.time_ns)
        quote.taken = 0
        quote.latest_iso = max(self.isos, default=0)

    def _see_apq(self, apq):
        self.apq = apq
        self.is_apq_new = True
        if apq.condition == "R":
            assert not apq.ask or apq.bid < apq.ask, "the firm APQ is locked or crossed"

    def _check_tick(self, order, price):
        """At either end of the range of prices there is no further tick to wait for."""
        settings = self.post.settings
        by_default = settings.kind == "listed" and self.post.has_floor
        tick_test = by_default if settings.tick_test is None else settings.tick_test
        is_plus = self.plus_tick if price == self.last else price > self.last
        if order.side == "sell_plus" or (order.side == "short" and tick_test):
            assert is_plus or price + settings.tick > PRICE_MAX, "sold on a minus tick"
        elif order.side == "buy_minus":
            assert not is_plus or price == 1, "bought on a plus tick"

    def _check_protection(self, fill):
        """Rule 126A-AEMI, for an order that takes. One that rests never routes."""
        order, day = fill.order, self.post.ledger.day
        quotes = {True: [], False: []}
        for (market, is_bid), quote in self.away.items():
            if market not in self.failed_markets:
                quotes[is_bid].append(quote)
        if (
            order.type in ("iso", "its")
            or not day.opens_ns <= fill.time_ns < day.closes_ns
            or any(bid.price > ask.price for bid in quotes[True] for ask in quotes[False])
        ):
            return
        for quote in quotes[order.side not in BUYS]:
            may_flicker = fill.time_ns - quote.changed_ns < 1_000_000_000
            assert (
                _reaches(order, quote.price, fill.price)
                or quote.taken >= quote.size
                or quote in self.orders[order.id].passed_over
                or (may_flicker and self.post.settings.flicker_exception)
            ), f"traded through an away quote ({fill.step})"

    def _check_precedence(self, fill):
        """Rule 155-AEMI. Shares that are away, and percentage orders, do not stand on the book."""
        for number, (price, size) in self.standing.items():
            customer = self.orders[number].state
            if size >= self.post.lot and (customer.side in BUYS) == (fill.order.side in BUYS):
                assert not _reaches(customer, price, fill.price), (
                    f"the specialist traded ahead of {customer} ({fill.step})"
                )

    def _take_from_standing(self, number, qty):
        if number in self.standing:
            self.standing[number][1] -= qty

    def _is_specialist(self, member):
        name = self.post.settings.specialist
        return self.post.has_floor and member == (BUILT_IN_SPECIALIST if name == "auto" else name)


def _reaches(order, limit, price):
    return price <= limit if order.side in BUYS else price >= limit
