"""What a symbol keeps under these rules, beside its post."""

from dataclasses import dataclass, field

from exchange.autoex2004.held_orders import HeldOrders
from exchange.autoex2004.rotation import Rotation
from exchange.model.commands import Cancel, Replace
from exchange.model.orders import Order
from exchange.model.prices import QTY_MAX
from exchange.state.away_quotes import Iso
from exchange.state.post import Post


@dataclass
class QuotedSide:
    """A side of the specialist's quote, and what the crowd will still trade there automatically."""

    price: int = 0
    size: int = 0
    quantity: int = 0


@dataclass
class Desk:
    """The APQ is what the specialist quotes. Orders on the book do not change it."""

    held: HeldOrders
    # The ITS commitments that may still be out.
    commitments: list[Iso]
    bid: QuotedSide = field(default_factory=QuotedSide)
    ask: QuotedSide = field(default_factory=QuotedSide)
    # The crowd's Auto-Ex trades since that quote.
    trades: int = 0
    # After an opening or reopening, Auto-Ex waits for a trade with a later id than this.
    awaits_trade_after: int | None = None
    is_executing: bool = False
    is_paused: bool = False
    # In a pause, each new order with None, and each change with its order.
    queued: list[tuple[Order, Cancel | Replace | None]] = field(default_factory=list)
    rotation: Rotation | None = None
    # The traders in the crowd, and `Ledger.role_changes` when they were listed. It is None once one
    # has come or gone.
    traders: list[str] = field(default_factory=list)
    traders_listed_at: int | None = None

    def side(self, is_buy: bool) -> QuotedSide:
        return self.bid if is_buy else self.ask

    def crowd_quantity(self, post: Post, is_buy: bool) -> int:
        is_exhausted = self.trades >= (post.settings.trade_threshold or QTY_MAX)
        return 0 if is_exhausted else self.side(is_buy).quantity

    def has_customers_commitment(self, post: Post) -> bool:
        """Whether a commitment for a customer's order is out, and has not timed out."""
        while self.commitments:
            iso = self.commitments[-1]
            if iso.order.customer and not iso.timed_out and iso.id in post.isos:
                return True
            self.commitments.pop()
        return False

    def note_commitment(self, post: Post, iso: Iso) -> None:
        if len(self.commitments) > 2 * len(post.isos):
            self.commitments = list(post.isos.values())
        else:
            self.commitments.append(iso)

    def deal(self, post: Post, qty: int) -> dict[str, int]:
        """Each member's part of the crowd's shares. An ETF's traders in the crowd are signed on."""
        ledger = post.ledger
        if post.is_etf and self.traders_listed_at != ledger.role_changes:
            traders = [member.name for member in ledger.members.values() if member.role == "trader"]
            self.traders = [name for name in traders if name not in post.absent]
            self.traders_listed_at = ledger.role_changes
        traders = self.traders if post.is_etf else []
        key = (f"{ledger.day.date} {post.symbol}", post.dealer().name, traders)
        if self.rotation is None or self.rotation.key != key:
            self.rotation = Rotation(*key)
        # An equal list would be compared name by name each time, and the same one is not.
        self.rotation.key = key
        return self.rotation.deal(qty)


def best_elsewhere(post: Post, is_buy: bool) -> int:
    """One side of the BBO, or 0. It disregards a quote of under 200 shares."""
    quotes = post.away(is_buy).quotes
    return next((quote.price for quote in quotes if quote.size >= post.settings.quote_size_min), 0)


def best_limit(post: Post, is_buy: bool) -> int:
    """The best price among the book's limit orders, or 0."""
    side = post.side(is_buy)
    level = side.best
    if level is not None and level.first is not None and level.first.is_market():
        level = side.level_behind(level)
    return 0 if level is None else level.price
