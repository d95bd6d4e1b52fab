"""The price-time rules, written to be obviously right rather than fast.

It follows docs/rulebook/price-time.md and protection.md, and shares only the commands with the
engine. There is one list of orders, which is sorted whenever priority matters. An iceberg trades
slice by slice, every peg is priced again after every command, a minimum quantity is tested by
trading on a copy, and an auction tries every tick.

It takes one symbol with a round lot of 1, no tolerances and no tick test.
"""

from collections import Counter
from copy import copy
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import count
from math import inf
from zoneinfo import ZoneInfo

from exchange.model import commands, settings

DOLLAR = 10_000
SECOND = 10**9
NEW_YORK = ZoneInfo("America/New_York")
IMMEDIATE = ("ioc", "fok")


class RefusedError(Exception):
    pass


def refuse_if(*conditions):
    if any(conditions):
        raise RefusedError


@dataclass(eq=False)
class SlowOrder:
    member: str
    name: str
    is_buy: bool
    qty: int
    price: int
    tif: str = "day"
    type: str = "regular"
    stop: int = 0
    display: int = 0
    post_only: bool = False
    min_qty: int = 0
    expires_ns: int = 0
    peg: str | None = None
    offset: int = 0

    # The exchange's id, by which its timer names the order. The caller sets it.
    id: int = 0
    pegged_at: int = 0
    was_elected: bool = False
    time: int = 0
    slice_left: int = 0
    # The shares filled at each price. A copy of the order shares it, so it is never changed.
    fills: dict = field(default_factory=dict)
    filled: int = 0
    routed: int = 0
    # The shares on the book, shown or not.
    booked: int = 0
    is_cancelled: bool = False
    # A cancel or replace that waits for the shares that are away.
    waiting: commands.Command | None = None
    passed_over: tuple = ()

    @property
    def is_live(self):
        return self.filled < self.qty and (self.routed > 0 or not self.is_cancelled)

    @property
    def here(self):
        if self.is_cancelled or self.waiting:
            return 0
        return self.qty - self.filled - self.routed

    @property
    def limit(self):
        """None for a market order."""
        return self.pegged_at or self.price or None

    @property
    def shown(self):
        if self.peg == "midpoint":
            return 0
        return min(self.booked, self.slice_left) if self.display else self.booked

    @property
    def unbooked(self):
        return self.here - self.booked

    def reaches(self, price):
        return self.limit is None or (price <= self.limit if self.is_buy else price >= self.limit)

    def priority(self):
        price = (self.limit or 0) * (-1 if self.is_buy else 1)
        return self.limit is not None, price, self.peg == "midpoint", self.time

    def fill(self, price, qty):
        self.fills = self.fills | {price: self.fills.get(price, 0) + qty}
        self.filled += qty
        self.booked = min(self.booked, self.here)


@dataclass(eq=False)
class SlowQuote:
    """One side of an away market's automated quote."""

    market: str
    is_bid: bool
    price: int
    size: int
    number: int
    taken: int = 0
    # The number of the last ISO that was sent before the market last quoted.
    after_iso: int = 0


@dataclass(eq=False)
class SlowIso:
    number: int
    order: SlowOrder
    quote: SlowQuote
    qty: int
    expires_ns: int
    has_timed_out: bool = False
    is_answered: bool = False


@dataclass
class SlowBook:
    day: commands.StartDay
    now_ns: int = 0
    phase: str = "open"
    is_halted: bool = False
    has_opened: bool = False
    tick: int = 0
    last: int = 0
    # Every order so far, in the order of entry, and those that were live when this command began.
    orders: list = field(default_factory=list)
    live: list = field(default_factory=list)
    elected: list = field(default_factory=list)
    away: list = field(default_factory=list)
    failed_markets: set = field(default_factory=set)
    isos: list = field(default_factory=list)
    # The price and size of each print of this command.
    prints: list = field(default_factory=list)
    self_trade: dict = field(default_factory=dict)
    killed: set = field(default_factory=set)
    clock: count = field(default_factory=count)
    # How often each rule has come into play.
    seen: Counter = field(default_factory=Counter)

    def apply(self, command, now_ns):
        """Carry out the command, and return whether it was accepted."""
        self.now_ns, self.prints = now_ns, []
        self.live = [order for order in self.live if order.is_live]
        try:
            HANDLERS[type(command)](self, command)
        except RefusedError:
            return False
        self.enter_elected_stops()
        self.move_pegs()
        return True

    # What can be seen

    def queue(self, is_buy):
        """One side of the book, in the order in which it trades."""
        orders = [o for o in self.live if o.is_buy == is_buy and o.booked]
        return sorted(orders, key=SlowOrder.priority)

    def best_shown(self, is_buy):
        shown = [order for order in self.queue(is_buy) if order.shown]
        price = shown[0].limit if shown else 0
        return price, sum(order.shown for order in shown if order.limit == price)

    def overdue(self, now_ns):
        """What should have happened by this time, and has not."""
        orders = [o for o in self.live if o.here and 0 < o.expires_ns <= now_ns]
        isos = [i for i in self.isos if self.is_out(i) and i.expires_ns <= now_ns]
        bells = {"preopen": self.day.opens_ns, "open": self.day.closes_ns}
        is_late = self.keeps_hours and not self.is_halted and 0 < bells.get(self.phase, 0) <= now_ns
        return orders + isos + [self.phase] * is_late

    @property
    def keeps_hours(self):
        return self.day.calendar == "exchange"

    @property
    def is_continuous(self):
        return self.phase == "open" and not self.is_halted

    def is_on_tick(self, price):
        return price < DOLLAR or price % self.tick == 0

    # Settings

    def list_symbol(self, symbol):
        self.tick, self.last = symbol.tick, symbol.last
        self.phase = "preopen" if self.keeps_hours else "open"

    def declare_member(self, member):
        self.self_trade[member.name] = member.self_trade

    def ignore(self, command):
        pass

    # Entry

    def new_order(self, new):
        order = SlowOrder(new.by, new.name, new.side == "buy", new.qty, new.price, new.tif)
        for term in ("type", "stop", "display", "post_only", "min_qty", "peg", "offset"):
            setattr(order, term, getattr(new, term))
        order.expires_ns = self.expiry(new.expires) if new.expires else 0
        refuse_if(self.phase == "closed", new.by in self.killed)
        refuse_if(new.tif in ("open", "close") and not self.keeps_hours)
        refuse_if(new.tif == "open" and self.has_opened)
        refuse_if(new.stop and self.elects(order, self.last))
        self.check_terms(order)
        refuse_if(order.min_qty > order.qty)
        if order.peg:
            order.pegged_at = self.peg_price(order)
            refuse_if(not order.pegged_at)
        self.accept(order)

    def accept(self, order):
        self.orders.append(order)
        self.live.append(order)
        self.arrive(order)

    def check_terms(self, order):
        is_iso, is_for_auction = order.type == "iso", order.tif in ("open", "close")
        cannot_rest = order.tif in IMMEDIATE or is_iso or is_for_auction
        has_no_price = not order.price and not order.peg
        refuse_if(
            not self.is_on_tick(order.price),
            is_iso and (not order.price or order.tif not in ("day", *IMMEDIATE)),
            order.stop and cannot_rest,
            order.post_only and (cannot_rest or order.min_qty or has_no_price),
            order.display and (cannot_rest or order.peg == "midpoint" or has_no_price),
            order.min_qty and is_for_auction,
            (order.tif == "gtd") != bool(order.expires_ns),
            0 < order.expires_ns <= self.now_ns,
            order.peg and (order.stop or is_iso or is_for_auction),
            order.offset and not order.peg,
        )

    def expiry(self, text):
        if "T" in text:
            moment = datetime.fromisoformat(text)
        elif ":" in text:
            moment = datetime.fromisoformat(f"{self.day.date}T{text}")
        else:
            moment = datetime.combine(date.fromisoformat(text) + timedelta(1), time())
        seconds = moment.replace(microsecond=0, tzinfo=moment.tzinfo or NEW_YORK).timestamp()
        return int(seconds) * SECOND + moment.microsecond * 1_000

    def arrive(self, order):
        """Give the order a new time, and let it trade, route and rest."""
        order.time, order.booked = next(self.clock), 0
        self.take_turn(order)

    def take_turn(self, order):
        if not order.stop and order.tif != "close" and self.meets_conditions(order):
            self.work(order)

    def meets_conditions(self, order):
        """Cancel the order unless it does."""
        min_qty, order.min_qty = min(order.min_qty, order.qty), 0
        if order.post_only and (self.locks_book(order) or self.quotes_reached(order)):
            self.cancel(order, "post_only")
        elif min_qty and self.could_trade_here(order) < min_qty:
            self.cancel(order, "min_qty")
        elif order.tif == "fok" and self.could_trade_here(order) < order.qty:
            self.cancel(order, "fok killed")
        else:
            self.seen["min_qty met"] += min_qty > 0
            self.seen["fok filled"] += order.tif == "fok"
        return not order.is_cancelled

    def work(self, order):
        """Trade or route the shares that are not on the book, and then book or cancel the rest."""
        if not order.booked:
            order.slice_left = order.display
        if self.is_continuous:
            self.sweep(order)
        is_immediate = order.tif in IMMEDIATE or order.type == "iso"
        if order.here and (is_immediate or (order.limit is None and self.is_continuous)):
            self.cancel(order, "immediate remainder" if is_immediate else "market remainder")
        order.booked = order.here

    def locks_book(self, order):
        prices = [other.limit for other in self.queue(not order.is_buy)]
        return any(price is None or order.reaches(price) for price in prices)

    def could_trade_here(self, order):
        if not self.is_continuous:
            return 0
        trial, twin = copy(self), copy(order)
        trial.live = [copy(other) for other in self.live if other is not order]
        trial.away = [copy(quote) for quote in self.away]
        trial.isos, trial.prints, trial.elected, trial.seen = [], [], [], Counter()
        trial.sweep(twin)
        return twin.filled - order.filled

    # Continuous trading

    def sweep(self, order):
        printed_at, times = None, {}
        while order.unbooked:
            resting = next(iter(self.queue(not order.is_buy)), None)
            if resting and not order.reaches(resting.limit):
                resting = None
            quote = self.quote_to_route_to(order)
            if quote and (not resting or not resting.reaches(quote.price)):
                if order.tif in IMMEDIATE:
                    self.seen["stopped by protection"] += 1
                    return
                self.route(order, quote, order.unbooked)
            elif not resting:
                return
            elif resting.member == order.member and self.prevention(order) != "allow":
                self.prevent_self_trade(order, resting)
                printed_at = None
            else:
                price, qty = resting.limit, min(order.unbooked, resting.shown or resting.booked)
                order.fill(price, qty)
                times = times if printed_at == price else {}
                self.fill_resting(resting, price, qty, times)
                earlier = self.prints.pop()[1] if printed_at == price else 0
                self.print_trade(price, earlier + qty)
                printed_at = price

    def fill_resting(self, order, price, qty, times):
        """`times` has the time that each order had before this print."""
        times.setdefault(order, order.time)
        self.seen[f"{order.peg} peg traded"] += order.peg is not None
        order.fill(price, qty)
        if order.display:
            order.slice_left -= qty
            if not order.slice_left:
                order.time, order.slice_left = next(self.clock), order.display
                self.seen["slice refreshed"] += order.here > 0
        # Shares that are away keep their time, if the print leaves nothing here.
        if not order.booked:
            order.time = times[order]

    def print_trade(self, price, qty):
        self.prints.append((price, qty))
        self.last = price
        self.seen["half a tick"] += not self.is_on_tick(price)
        for order in self.live:
            if order.is_live and order.stop and self.elects(order, price):
                order.stop, order.was_elected = 0, True
                self.elected.append(order)

    def elects(self, order, price):
        return price >= order.stop if order.is_buy else price <= order.stop

    def enter_elected_stops(self):
        while self.elected:
            order = min(self.elected, key=lambda order: order.time)
            self.elected.remove(order)
            self.seen["stop elected"] += 1
            if order.is_live:
                self.arrive(order)

    def prevention(self, order):
        return self.self_trade.get(order.member, "allow")

    def prevent_self_trade(self, order, resting):
        setting = self.prevention(order)
        if setting != "cancel_newest":
            self.cancel(resting, setting)
        if setting != "cancel_oldest":
            self.cancel(order, setting)

    # Cancels and replaces

    def cancel(self, order, why):
        order.is_cancelled, order.booked = True, 0
        self.seen[why] += 1

    def find(self, request):
        found = [o for o in self.live if (o.member, o.name) == (request.by, request.name)]
        refuse_if(not found)
        return found[0]

    def cancel_order(self, request):
        order = self.find(request)
        refuse_if(order.waiting)
        order.waiting = request
        self.cancel(order, "cancel while away" if order.routed else "cancel")

    def cancel_all(self, request):
        for order in self.live:
            is_on_side = request.side in (None, "buy" if order.is_buy else "sell")
            if order.member == request.by and is_on_side and not order.is_cancelled:
                order.waiting = order.waiting or request
                self.cancel(order, "cancel_all")

    def kill(self, switch):
        if switch.off:
            self.killed.discard(switch.name)
        else:
            self.killed.add(switch.name)
            self.cancel_all(commands.CancelAll(switch.name))

    def replaced(self, order, request):
        """A copy of the order with the terms that the request gives."""
        new = copy(order)
        for term in ("qty", "price", "stop", "display", "offset"):
            if getattr(request, term) is not None:
                setattr(new, term, getattr(request, term))
        new.stop = 0 if order.was_elected else new.stop
        new.name = request.request or order.name
        if request.expires:
            new.expires_ns = self.expiry(request.expires)
        return new

    def replace_order(self, request):
        order = self.find(request)
        new = self.replaced(order, request)
        refuse_if(self.phase == "closed", order.is_cancelled, order.waiting)
        refuse_if(new.stop and not order.stop, request.offset is not None and not order.peg)
        refuse_if(new.stop and new.stop != order.stop and self.elects(new, self.last))
        self.check_terms(new)
        is_tighter = new.price != order.price and new.price == self.capped(order, new.price)
        if order.routed and (new.qty < order.filled + order.routed or (new.price and is_tighter)):
            order.waiting, order.booked = request, 0
            self.seen["replace waited"] += 1
        else:
            self.change(order, new)

    def change(self, order, new):
        keeps_place = (
            (new.price, new.stop, new.offset) == (order.price, order.stop, order.offset)
            and new.qty <= order.qty
            and (new.display or inf) <= (order.display or inf)
        )
        new.slice_left = min(order.slice_left or new.display, new.display)
        vars(order).update(vars(new), qty=max(new.qty, order.filled), waiting=None)
        self.seen["replace kept its place" if keeps_place else "replace lost its place"] += 1
        order.booked = min(order.booked, order.here)
        if order.is_live and not keeps_place:
            order.passed_over = ()
            if order.peg:
                order.pegged_at = self.peg_price(order) or self.capped(order, order.pegged_at)
            self.arrive(order)

    def quote(self, quote):
        """A level that is sent again, no larger than what is left of it, keeps its place."""
        levels = {(True, price): qty for qty, price in quote.bid}
        levels |= {(False, price): qty for qty, price in quote.ask}
        refuse_if(self.phase == "closed", levels and quote.by in self.killed)
        refuse_if(len(levels) < len(quote.bid + quote.ask))
        for order in self.live:
            if order.type == "quote" and order.member == quote.by and not order.is_cancelled:
                key = order.is_buy, order.price
                if 0 < levels.get(key, 0) <= order.here:
                    order.qty -= order.here - levels.pop(key)
                    order.booked = order.here
                else:
                    self.cancel(order, "requoted")
        for (is_buy, price), qty in levels.items():
            self.accept(SlowOrder(quote.by, "", is_buy, qty, price, type="quote"))

    # Pegs

    def nbbo(self, is_bid):
        prices = [q.price for q in self.away if q.is_bid == is_bid and self.is_working(q)]
        if self.is_continuous:
            prices += [order.limit for order in self.queue(is_bid) if not order.peg]
        return (max if is_bid else min)(prices, default=0)

    def peg_price(self, order):
        """0 if there is no price to follow."""
        bid, ask = self.nbbo(True), self.nbbo(False)
        if order.peg == "midpoint":
            followed = (bid + ask + (not order.is_buy)) // 2 if 0 < bid <= ask else 0
        else:
            followed = bid if order.is_buy == (order.peg == "primary") else ask
        price = followed + order.offset
        if not followed or price <= 0:
            return 0
        while order.peg != "midpoint" and not self.is_on_tick(price):
            price += -1 if order.is_buy else 1
        return self.capped(order, price)

    def capped(self, order, price):
        return (min if order.is_buy else max)(price, order.price or price)

    def move_pegs(self):
        while self.is_continuous:
            pegs = [o for o in self.live if o.peg and o.is_live and not o.is_cancelled]
            prices = [(order, self.peg_price(order)) for order in pegs]
            moves = [(order, price) for order, price in prices if price not in (0, order.pegged_at)]
            if not moves:
                return
            moves.sort(key=lambda move: move[0].time)
            for order, price in moves:
                order.booked, order.pegged_at, order.time = 0, price, next(self.clock)
            for order, _ in moves:
                self.seen[f"{order.peg} peg moved"] += 1
                self.take_turn(order)
            self.enter_elected_stops()

    # Away markets

    def away_quote(self, sent):
        before = [quote for quote in self.away if quote.market == sent.name]
        self.away = [quote for quote in self.away if quote not in before]
        for is_bid, levels in ((True, sent.bid), (False, sent.ask)):
            for size, price in levels[:1] if sent.automated else ():
                same = [q for q in before if (q.is_bid, q.price, q.size) == (is_bid, price, size)]
                quote = (
                    same[0] if same else SlowQuote(sent.name, is_bid, price, size, next(self.clock))
                )
                quote.taken, quote.after_iso = 0, len(self.isos)
                self.away.append(quote)

    def away_status(self, status):
        (self.failed_markets.add if status.failed else self.failed_markets.discard)(status.name)

    def is_working(self, quote):
        return quote.market not in self.failed_markets

    def protected(self, is_bid):
        """The protected quotes of one side: the best first, then the larger, then the older."""
        if self.keeps_hours and not self.day.opens_ns <= self.now_ns < self.day.closes_ns:
            return []
        quotes = [quote for quote in self.away if quote.is_bid == is_bid and self.is_working(quote)]
        return sorted(quotes, key=lambda q: (-q.price if is_bid else q.price, -q.size, q.number))

    def quotes_reached(self, order):
        """The protected quotes within the order's limit, whether or not their size is taken."""
        bids, asks = self.protected(True), self.protected(False)
        if order.type == "iso" or (bids and asks and bids[0].price > asks[0].price):
            return []
        return [quote for quote in (asks if order.is_buy else bids) if order.reaches(quote.price)]

    def quote_to_route_to(self, order):
        for quote in self.quotes_reached(order):
            if quote.taken < quote.size and quote.number not in order.passed_over:
                return quote
        return None

    def route(self, order, quote, qty):
        qty = min(qty, quote.size - quote.taken)
        order.routed += qty
        order.booked = min(order.booked, order.here)
        quote.taken += qty
        self.isos.append(SlowIso(len(self.isos) + 1, order, quote, qty, self.now_ns + SECOND))
        self.seen["peg routed" if order.peg else "routed"] += 1

    def is_out(self, iso):
        return not iso.has_timed_out and not iso.is_answered

    def away_report(self, report):
        isos = [i for i in self.isos if i.quote.market == report.name and not i.is_answered]
        isos = [iso for iso in isos if report.iso in (0, iso.number)]
        refuse_if(not isos)
        iso, order = isos[0], isos[0].order
        refuse_if(report.filled > iso.qty)
        iso.is_answered = True
        if not iso.has_timed_out:
            self.return_iso(iso, report.filled)
            return
        if iso.number > iso.quote.after_iso:
            iso.quote.taken = min(iso.quote.size, iso.quote.taken + report.filled)
        if qty := min(report.filled, order.here if order.reaches(iso.quote.price) else 0):
            order.fill(iso.quote.price, qty)
            self.seen["late fill"] += 1

    def return_iso(self, iso, filled):
        order, released = iso.order, iso.qty - filled
        order.routed -= iso.qty
        if filled:
            order.fill(iso.quote.price, filled)
        if released:
            order.passed_over += (iso.quote.number,)
            iso.quote.taken -= released * (iso.number > iso.quote.after_iso)
            self.seen["released"] += 1
        if order.waiting and order.is_live and not order.routed:
            self.change(order, self.replaced(order, order.waiting))
        if order.is_live:
            self.work(order)

    # Halts, auctions and the day

    def halt(self, halt):
        refuse_if(self.phase == "closed")
        self.is_halted = True

    def resume(self, command):
        refuse_if(self.phase != "preopen" and not self.is_halted)
        self.is_halted = False
        if self.phase == "open" or (self.phase == "preopen" and self.now_ns >= self.day.opens_ns):
            self.open()

    def open(self):
        self.auction("reopening" if self.phase == "open" else "opening")
        self.phase, self.has_opened = "open", True
        for order in self.live:
            if order.booked and (order.tif == "open" or order.limit is None):
                self.cancel(order, "left by an auction")
        # No tick suits two midpoint pegs that meet between ticks, so they trade afterwards.
        locking = [order for order in self.live if order.booked and self.locks_book(order)]
        for order in locking:
            order.booked = 0
        for order in self.queue(True) + self.queue(False):
            if order.post_only and order.shown and self.quote_to_route_to(order):
                self.cancel(order, "post_only after an auction")
            while order.shown and (quote := self.quote_to_route_to(order)):
                self.route(order, quote, order.booked)
        for order in sorted(locking, key=lambda order: order.time):
            if self.meets_conditions(order):
                self.work(order)

    def auction(self, kind):
        buys, sells = self.queue(True), self.queue(False)

        def shares(orders, price):
            return sum(order.here for order in orders if order.reaches(price))

        def merit(price):
            traded = min(shares(buys, price), shares(sells, price))
            better = [[o for o in side if o.limit != price] for side in (buys, sells)]
            left = sum(max(0, shares(side, price) - traded) for side in better)
            return traded, -left, -abs(price - self.last), price

        prices = [self.last, *(order.limit for order in buys + sells if order.limit)]
        span = range(max(1, min(prices) - self.tick), max(prices) + self.tick + 1)
        traded, _, _, price = max(merit(price) for price in span if self.is_on_tick(price))
        if not traded:
            return
        for is_buy in (True, False):
            left, times = traded, {}
            while left:
                order = self.queue(is_buy)[0]
                qty = min(left, order.shown or order.booked)
                self.fill_resting(order, price, qty, times)
                left -= qty
        self.print_trade(price, traded)
        self.seen[kind] += 1

    def close(self):
        self.expire(lambda order: 0 < order.expires_ns <= self.now_ns)
        if self.is_continuous and any(o.tif == "close" and o.here for o in self.live):
            for order in self.live:
                order.booked += order.here * (order.tif == "close")
            self.auction("close")
        self.phase = "closed"
        self.end_day()

    def end_day(self):
        self.expire(lambda o: o.tif != "gtc" and o.expires_ns in (0, self.day.ends_ns))

    def expire(self, is_over):
        for order in self.live:
            if order.is_live and is_over(order):
                self.cancel(order, f"{order.tif} expired")

    def start_day(self, day):
        self.end_day()
        self.day, self.has_opened = day, False
        if self.keeps_hours:
            self.phase = "preopen" if day.opens_ns else "closed"

    def timer(self, timer):
        """Timers that are due together fire in the engine's order, but none may be early."""
        if timer.kind == "iso":
            iso = self.isos[timer.number - 1]
            assert self.is_out(iso) and iso.expires_ns == self.now_ns
            iso.has_timed_out = True
            self.return_iso(iso, 0)
        elif timer.kind == "expiry":
            self.expire(lambda order: (order.id, order.expires_ns) == (timer.number, self.now_ns))
        elif timer.kind == "close":
            assert self.now_ns == self.day.closes_ns
            self.close()
        if self.phase == "preopen" and self.now_ns >= self.day.opens_ns and not self.is_halted:
            self.expire(lambda order: 0 < order.expires_ns <= self.now_ns)
            self.open()


HANDLERS = {
    settings.SymbolSettings: SlowBook.list_symbol,
    settings.MemberSettings: SlowBook.declare_member,
    settings.MarketSettings: SlowBook.ignore,
    commands.RingBell: SlowBook.ignore,
    commands.NewOrder: SlowBook.new_order,
    commands.Cancel: SlowBook.cancel_order,
    commands.CancelAll: SlowBook.cancel_all,
    commands.Kill: SlowBook.kill,
    commands.Replace: SlowBook.replace_order,
    commands.Quote: SlowBook.quote,
    commands.AwayQuote: SlowBook.away_quote,
    commands.AwayStatus: SlowBook.away_status,
    commands.AwayReport: SlowBook.away_report,
    commands.Halt: SlowBook.halt,
    commands.Resume: SlowBook.resume,
    commands.StartDay: SlowBook.start_day,
    commands.Timer: SlowBook.timer,
}
