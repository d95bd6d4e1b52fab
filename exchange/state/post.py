"""One symbol's state, named for the specialist's post on the floor.

A `Post` has the symbol's settings and trading state, its book and published quote, the away quotes
and ISOs, the last sale, the orders that wait off the book, and the crowd. It holds data and a few
primitives. The rules, in `trading`, `floor` and `day`, are functions that take a post. What symbols
share, such as members, ids, timers, the clock and the list of events, is in the `Ledger`.

An open order rests on the book, or waits in one holding (a dictionary by order id, which
`order.held_in` points to), or has shares away. It may also be tracked in `odd_lots`,
`tick_sensitive`, `pegged` or `expiring`. The price indexes over these dictionaries are derived, and
are not saved.

What must stay true:

- Each change to the book calls `emit_filed`, for the `Filed` event that market data is built from.
  Only loading a snapshot and recovery do without it.
- Once the symbol is listed, its state follows the table in `states`, through `change_state`.
- Between commands, `live_orders` finds every open order. So each dictionary of orders is named in
  `holdings`, whose keys snapshots store and which must not be renamed.
- A new attribute is saved in `snapshots` or rebuilt in `reindex`. A test notices one that is not.
"""

from collections import OrderedDict, deque
from sys import intern
from typing import Final, final

from exchange.book import parity, percentage_parity, time_priority
from exchange.book.level import Level
from exchange.book.parity import Allocation, Participants, Share
from exchange.book.side import BookSide
from exchange.model.commands import Emergency, Timer
from exchange.model.events import Event, Filed, Listed, StateChanged
from exchange.model.orders import BEHIND_ALL_STAMP, MARKET_BUY, MARKET_SELL, Member, Order
from exchange.model.prices import PENNIES, Ticks
from exchange.model.rule_sets import AEMI
from exchange.model.settings import BUILT_IN_SPECIALIST, HOUSE_ACCOUNT, SymbolSettings
from exchange.model.terms import RULES_REVISION, QuoteCondition, Reason, Side, TimerKind
from exchange.model.times import MINUTE
from exchange.state.away_quotes import AwaySide, Iso
from exchange.state.holdings import (
    AuctionCross,
    AutoQuote,
    ConversionTerms,
    Election,
    Exposure,
    MessageQueue,
    Stops,
    SweepProgress,
    TradingDay,
)
from exchange.state.ledger import Ledger
from exchange.state.momentum import MomentumWindow
from exchange.state.pegged_orders import PeggedOrders
from exchange.state.price_indexes import PriceIndexes
from exchange.state.states import AUTO_EX, TRANSITIONS, SymbolState, Trigger


@final
class Apq:
    """The Amex Published Quote, as last published."""

    def __init__(self) -> None:
        self.bid = 0
        self.bid_size = 0
        self.ask = 0
        self.ask_size = 0
        self.condition: QuoteCondition = "R"


@final
class Post:
    """All of one symbol's state."""

    def __init__(self, ledger: Ledger, settings: SymbolSettings, number: int) -> None:
        self.ledger: Final = ledger
        # The symbol's number, counted from 1 in the order of listing.
        self.number: Final = number
        self.symbol: Final = intern(str(settings.name))
        self.settings = settings
        self.rule_set = AEMI
        self.has_floor = True
        self.lot = 0
        self.ticks = PENNIES
        self.is_etf = False
        self.tolerances = False
        self.joining_time_ns = 0
        # The member that the `specialist` setting names, whose `position` is kept. Only where there
        # is a floor is it also the specialist, with that role's rights and duties.
        self.market_maker: Member | None = None
        self.specialist: Member | None = None
        self.listed = True

        self.state: SymbolState = AUTO_EX
        self.reason: Reason = "none"
        self.state_since_ns = ledger.now_ns
        # What outlasts a change of state, until it is lifted: unusual conditions, and a halt.
        self.is_unusual = False
        self.standing_halt: Reason = "none"
        self.disablements: Final[dict[str, int]] = {}
        # When a recheck last found the book still locked or crossed, if none has been set since.
        self.recheck_idle_since_ns = 0
        # Whether the built-in specialist has something new to react to: a trade, a change of
        # state or an away quote.
        self.stirred = True

        self.bids: Final = BookSide(True)
        self.asks: Final = BookSide(False)
        # Midpoint pegs rest here, so that whatever reads `bids` and `asks` cannot show them.
        self.hidden_bids: Final = BookSide(True)
        self.hidden_asks: Final = BookSide(False)
        # The number of open orders and quote levels, on the book and off it.
        self.open_count = 0
        self.apq: Final = Apq()
        self.away_bids: Final = AwaySide(True)
        self.away_asks: Final = AwaySide(False)
        # Outstanding ISOs by id. Unlike a dict, an OrderedDict finds its first entry at once after
        # many deletions.
        self.isos: Final[OrderedDict[int, Iso]] = OrderedDict()
        # By order id, the sweeps that will go on if routed shares come back.
        self.sweeps: Final[dict[int, SweepProgress]] = {}

        self.last = settings.last
        self.plus_tick = True
        self.last_trade_id = 0
        self.consolidated_last = settings.last
        self.traded_today = False
        self.today = TradingDay(True)
        self.momentum: Final = MomentumWindow()

        # What aggresses once the current order has finished, in the order of these four.
        self.elections: Final[deque[Election]] = deque()
        self.waiting: Final[deque[Order]] = deque()
        self.refiled: Final[OrderedDict[int, Order]] = OrderedDict()
        self.elected: Final[dict[int, Order]] = {}
        # Orders that were booked while auto-ex was off, and have not yet aggressed.
        self.unswept: Final[dict[int, Order]] = {}

        # Orders that are held off the book.
        self.stops: Final = Stops()
        self.ppis: Final[dict[int, Order]] = {}
        self.percentages: Final[dict[int, Order]] = {}
        # The undisplayed sides of auction crosses.
        self.uncrossed: Final[dict[int, Order]] = {}
        self.on_close: Final[dict[int, Order]] = {}
        self.queue: Final = MessageQueue()
        # Under Auto-Ex 2004: orders handed to the specialist, and all-or-none orders.
        self.handed: Final[dict[int, Order]] = {}
        self.all_or_none: Final[dict[int, Order]] = {}
        # `odd_lots` and `tick_sensitive` track orders that may also be on the book or held.
        self.odd_lots: Final[dict[int, Order]] = {}
        # For each market odd lot that has no timer, when its last timer found no price.
        self.odd_lots_idle_since_ns: dict[int, int] = {}
        self.tick_sensitive: Final[dict[int, Order]] = {}
        # So do `pegged`, and `expiring`, which has the good-till-date orders.
        self.pegged: Final = PeggedOrders()
        self.expiring: Final[dict[int, Order]] = {}
        # How many tick-sensitive orders the current command has refiled.
        self.refilings = 0
        # By Registered Trader, the open orders that keep it from quoting.
        self.traders_orders: Final[dict[str, dict[int, Order]]] = {}
        # Percentage orders' conversion terms, and the earliest time for the next automatic one.
        self.conversions: Final[dict[int, ConversionTerms]] = {}
        self.converts_after_ns = 0
        self.auction_crosses: Final[dict[int, AuctionCross]] = {}
        # A heap of the numbers of auction crosses of which a side was just filled or cancelled.
        self.broken_auctions: Final[list[int]] = []
        self.indexes: Final = PriceIndexes(
            self.stops.orders, self.percentages, self.ppis, self.odd_lots, self.tick_sensitive
        )

        # The crowd and the specialist. `absent` has the members that have left the crowd.
        self.absent: Final[set[str]] = set()
        self.quotes: Final[dict[str, list[Order]]] = {}
        self.pegs: Final[dict[str, AutoQuote]] = {}
        # The prices that auto-quotes follow, as they were when all were last up to date.
        self.pegged_to: list[int | str] = []
        self.indicative_value = 0
        self.emergency: Emergency | None = None
        self.emergency_quotes = 0
        self.position = 0
        self.has_approval = False
        self.exposures: Final[OrderedDict[int, Exposure]] = OrderedDict()
        self.configure(settings)

    def configure(self, settings: SymbolSettings) -> None:
        """Adopt new settings.

        Those that every order needs are copied to attributes, which compiled code reads much
        faster.
        """
        self.settings = settings
        self.rule_set = settings.rule_set()
        self.has_floor = self.rule_set.has_floor
        self.lot = settings.lot()
        self.ticks = Ticks(settings.tick)
        self.is_etf = settings.kind == "etf"
        self.bids.is_etf = self.asks.is_etf = self.is_etf and self.has_floor
        self.tolerances = settings.has_tolerances()
        self.joining_time_ns = settings.joining_time_ns
        name = BUILT_IN_SPECIALIST if settings.specialist == "auto" else settings.specialist
        self.market_maker = None if name == "none" else self.ledger.member(name)
        self.specialist = self.market_maker if self.has_floor else None

    def side(self, is_buy: bool) -> BookSide:
        return self.bids if is_buy else self.asks

    def hidden(self, is_buy: bool) -> BookSide:
        return self.hidden_bids if is_buy else self.hidden_asks

    def side_of(self, order: Order) -> BookSide:
        """Return the side of the book, displayed or hidden, on which the order rests or would."""
        return self.hidden(order.is_buy) if order.is_hidden else self.side(order.is_buy)

    def best_level(self, is_buy: bool) -> Level | None:
        """Return the level of one side that trades first, which may be a hidden one."""
        level = self.side(is_buy).best
        if self.has_floor:
            return level
        hidden = self.hidden(is_buy).best
        return hidden if level is None or (hidden and hidden.rank > level.rank) else level

    def levels_at(self, is_buy: bool, price: int) -> list[Level]:
        """Return one side's displayed level at a price and then its hidden one, if they exist."""
        levels = self.side(is_buy).level_at(price), self.hidden(is_buy).level_at(price)
        return [level for level in levels if level is not None]

    def hidden_orders(self) -> list[Order]:
        return self.hidden_bids.orders() + self.hidden_asks.orders()

    def away(self, is_buy: bool) -> AwaySide:
        return self.away_bids if is_buy else self.away_asks

    def dealer(self) -> Member:
        """Return the member that takes what nobody else will: the specialist, or the house."""
        return self.specialist or self.ledger.members[HOUSE_ACCOUNT]

    def has_built_in_specialist(self) -> bool:
        """Whether the built-in specialist plays here, if only as an ordinary market maker."""
        return self.market_maker is not None and self.market_maker.name == BUILT_IN_SPECIALIST

    def counts_in_position(self, order: Order) -> bool:
        """Whether the order's fills change `position`."""
        return order.specialist if self.has_floor else order.member is self.market_maker

    def emit(self, event: Event) -> None:
        self.ledger.events.append(event)

    def set_timer(self, kind: TimerKind, delay_ns: int, number: int = 0) -> None:
        self.ledger.timers.set(Timer(kind, self.symbol, number), self.ledger.now_ns + delay_ns)

    def next_repeat_ns(self, since_ns: int, interval_ns: int) -> int:
        """Return when a timer would next fire, had it repeated ever since `since_ns`."""
        now_ns = self.ledger.now_ns
        return now_ns + interval_ns - (now_ns - since_ns) % interval_ns

    def resume_timer(
        self, kind: TimerKind, since_ns: int, interval_ns: int, number: int = 0
    ) -> None:
        """Set a timer that has been idle, as if it had repeated ever since `since_ns`."""
        due_ns = self.next_repeat_ns(since_ns, interval_ns)
        self.ledger.timers.set(Timer(kind, self.symbol, number), due_ns)

    def clear_timer(self, kind: TimerKind, number: int = 0) -> None:
        self.ledger.timers.clear(Timer(kind, self.symbol, number))

    def change_state(self, trigger: Trigger, reason: Reason = "none") -> None:
        """Move to the state that `trigger` leads to, and announce it.

        The old state's timers are cleared, except that the start or lapse of a pair-off leaves the
        recheck and gap timers running.
        """
        was_on = self.state.auto_ex
        if trigger != "start" and trigger != "lapse":
            self.clear_timer("recheck")
            self.recheck_idle_since_ns = 0
            self.clear_timer("gap")
        self.clear_timer("lapse")
        self.state = TRANSITIONS[self.state][trigger]
        if was_on and not self.state.auto_ex:
            self.disablements[reason] = self.disablements.get(reason, 0) + 1
        self.reason = reason
        self.state_since_ns = self.ledger.now_ns
        self.stirred = True
        self.announce_state()

    def mark_unsettled(self, is_unsettled: bool) -> None:
        """Record whether the symbol may have work left over, so that mass cancels visit it."""
        if is_unsettled:
            self.ledger.unsettled.add(self.symbol)
        else:
            self.ledger.unsettled.discard(self.symbol)

    def closes_ns(self) -> int:
        """Return the symbol's closing time today, or 0 if the day has no close."""
        closes_ns = self.ledger.day.closes_ns
        return (
            closes_ns + 15 * MINUTE if closes_ns and self.settings.close == "16:15" else closes_ns
        )

    def announce_listing(self) -> None:
        settings = self.settings
        self.emit(
            Listed(
                self.ledger.now_ns,
                self.symbol,
                self.number,
                settings.kind,
                settings.rules,
                self.lot,
                "" if self.market_maker is None else self.market_maker.name,
                settings.flicker_exception,
                self.listed,
                self.last,
                self.plus_tick,
                settings.de_minimis_ticks,
                settings.quote_size_min,
                settings.book_quantity,
                RULES_REVISION,
                settings.has_tick_test(),
                settings.joining_time_ns,
                self.tolerances,
                settings.spread_tolerance,
                settings.momentum_tolerance,
                settings.momentum_percent,
                settings.momentum_window_ns,
                settings.gap_trade_tolerance,
                settings.gap_trade_percent,
                settings.tick,
            )
        )

    def announce_state(self) -> None:
        state = self.state
        self.emit(
            StateChanged(self.ledger.now_ns, self.symbol, state.phase, state.auto_ex, self.reason)
        )

    def new_order(self, member: Member, name: str, side: Side, qty: int, price: int) -> Order:
        """Return an order with the next id and time stamp. It is not yet accepted or placed."""
        ledger = self.ledger
        ledger.order_count += 1
        order = Order(ledger.order_count, member, name, self.symbol, side, qty, price, self.lot)
        order.specialist = member is self.specialist
        order.customer = member.role == "off_floor" or member.role == "broker"
        self.restamp(order)
        return order

    def new_dealer_order(self, member: Member, name: str, is_buy: bool, qty: int) -> Order:
        """Return an order that stands for a member in a fill for which it had no order."""
        order = self.new_order(member, name, "buy" if is_buy else "sell", qty, 0)
        order.type = "dealer"
        order.customer = False
        return order

    def restamp(self, order: Order) -> None:
        """Give a new time stamp to an order that is not on the book."""
        order.stamp = self.ledger.next_stamp()
        order.arrived_ns = self.ledger.now_ns

    def set_resting(self, order: Order, qty: int) -> None:
        """Set how many of the order's shares rest on the book. 0 takes it off.

        A change of the side's best price opens a parity joining window.
        """
        if qty == order.resting:
            return
        side = self.side_of(order)
        best = side.best
        was_shown = order.shown()
        side.resize(order, qty)
        if side.best is not best:
            self.open_joining_window(side)
        self.emit_filed(order, was_shown, order.shown() > was_shown)

    def reduce_display(self, order: Order, display: int) -> None:
        """Give an order a display size that shows no more than before. It keeps its place."""
        was_shown = order.shown()
        order.display = display
        if order.slice_traded:
            order.slice_traded = max(0, display - was_shown)
        if order.shown() != was_shown:
            self.side(order.is_buy).level_of(order).hide(was_shown - order.shown())
            self.emit_filed(order, was_shown, False)

    def requeue(self, order: Order, for_good: bool = False) -> None:
        """Move a resting order to the back of its level.

        With `for_good`, it also stays behind orders that arrive later.
        """
        stamp = self.ledger.next_stamp() + (BEHIND_ALL_STAMP if for_good else 0)
        self.side(order.is_buy).requeue(order, stamp)
        self.emit_filed(order, order.shown(), True)

    def emit_filed(self, order: Order, was_shown: int, is_shown_anew: bool) -> None:
        """Emit `Filed` for an order whose size or place on the book has changed.

        `was_shown` is its displayed size before. With `is_shown_anew` it gets a new display id.
        """
        ledger = self.ledger
        was_display_id = order.display_id
        if not order.resting:
            order.display_id = 0
            if order.rare is not None:
                order.slice_traded = 0
        elif is_shown_anew and MARKET_SELL < order.filed < MARKET_BUY:
            ledger.display_count += 1
            order.display_id = ledger.display_count
        self.emit(
            Filed(
                ledger.now_ns,
                self.symbol,
                order.id,
                order.is_buy,
                order.filed,
                order.resting,
                order.shown(),
                order.display_id,
                was_shown,
                was_display_id,
            )
        )

    def open_joining_window(self, side: BookSide) -> None:
        """Start the parity joining time on one side (Rule 126-AEMI)."""
        side.window_ends_ns = self.ledger.now_ns + self.joining_time_ns

    def allocate(
        self, side: BookSide, level: Level, qty: int, among: Participants = "all"
    ) -> list[Share]:
        """Return who gets what of `qty` shares at this level, and advance the level's wheel.

        Call it only for a trade that is about to be made.
        """
        if not self.has_floor:
            return time_priority.allocate(level, qty)
        if (among == "all" or among == "others") and level.is_plain():
            return parity.allocate_by_time(level, qty)
        allocation = Allocation(qty, self.lot)
        parity.allocate(allocation, side, level, among)
        if self.percentages and among == "all":
            return percentage_parity.share_level(allocation.shares, level, self.lot)
        return allocation.shares

    def is_locked_or_crossed(self) -> bool:
        """Whether the best bid is at or above the best offer.

        A resting market order counts, even with nothing on the other side.
        """
        bid = self.bids.best.price if self.bids.best else MARKET_SELL
        ask = self.asks.best.price if self.asks.best else MARKET_BUY
        return bid >= ask

    def holdings(self) -> dict[str, dict[int, Order]]:
        """Return every dictionary of orders besides the book, by its name in a snapshot."""
        return {
            "refiled": self.refiled,
            "elected": self.elected,
            "unswept": self.unswept,
            "stops": self.stops.orders,
            "ppis": self.ppis,
            "percentages": self.percentages,
            "uncrossed": self.uncrossed,
            "on_close": self.on_close,
            "queue": self.queue.orders,
            "handed": self.handed,
            "all_or_none": self.all_or_none,
            "odd_lots": self.odd_lots,
            "tick_sensitive": self.tick_sensitive,
            "pegged": self.pegged.orders,
            "expiring": self.expiring,
        }

    def unlink_orders(self) -> None:
        """Unlink the orders so that they can be freed. The post must not be used again."""
        for order in self.bids.orders() + self.asks.orders() + self.hidden_orders():
            order.ahead = order.behind = None
        for holding in self.holdings().values():
            holding.clear()

    def live_orders(self) -> list[Order]:
        """Return the open orders and quote levels, oldest first."""
        by_id = {order.id: order for order in self.bids.orders() + self.asks.orders()}
        by_id.update({iso.order.id: iso.order for iso in self.isos.values()})
        for holding in self.holdings().values():
            by_id.update(holding)
        return [by_id[order_id] for order_id in sorted(by_id) if by_id[order_id].is_live()]
