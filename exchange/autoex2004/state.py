"""The state that a symbol needs under Auto-Ex 2004, in addition to its `Post`."""

from dataclasses import dataclass, field

from exchange.autoex2004.held_orders import HeldOrders
from exchange.autoex2004.rotation import Rotation
from exchange.floor.specialist_capital import position_room
from exchange.model.prices import QTY_MAX
from exchange.model.terms import PlainSide
from exchange.state.away_quotes import Iso
from exchange.state.post import Post


@dataclass
class QuotedSide:
    """One side of the specialist's quote.

    `size` is the published size. `quantity` is how many more shares the crowd will trade
    automatically at `price`.
    """

    price: int = 0
    size: int = 0
    quantity: int = 0


@dataclass
class AutoExState:
    """A symbol's Auto-Ex 2004 state: the specialist's quote, held orders and rotation.

    `bid` and `ask` are the APQ. Only the specialist's quote sets them: orders on the book do not.
    """

    held: HeldOrders
    # The ITS commitments that may still be open.
    commitments: list[Iso]
    bid: QuotedSide = field(default_factory=QuotedSide)
    ask: QuotedSide = field(default_factory=QuotedSide)
    # The crowd's Auto-Ex trades since the specialist last quoted.
    trades: int = 0
    # After an opening or reopening, Auto-Ex waits for a trade with a later id than this.
    awaits_trade_after: int | None = None
    # The specialist has sent `work`, which makes Auto-Ex unavailable (Rule 128A(j)(x)).
    is_executing: bool = False
    # By trader, the time stamp of the quote that waits for the pause to end.
    quote_stamps: dict[str, int] = field(default_factory=dict)
    rotation: Rotation | None = None
    # A cache of the signed-on traders, and the value of `Ledger.role_changes` when it was made.
    # That value is set to None when a trader enters or leaves, to invalidate the cache.
    traders: list[str] = field(default_factory=list)
    traders_listed_at: int | None = None

    def side(self, is_buy: bool) -> QuotedSide:
        return self.bid if is_buy else self.ask

    def withdraw_quote(self, side: PlainSide | None = None) -> None:
        """Withdraw one side of the specialist's quote, or with None both."""
        if side != "sell":
            self.bid = QuotedSide()
        if side != "buy":
            self.ask = QuotedSide()

    def crowd_quantity(self, post: Post, is_buy: bool) -> int:
        """Return the shares that the crowd will still trade on one side.

        That is 0 at the threshold, and never more than the specialist's position has room for.
        """
        is_exhausted = self.trades >= (post.settings.trade_threshold or QTY_MAX)
        return 0 if is_exhausted else min(self.side(is_buy).quantity, position_room(post, is_buy))

    def has_customers_commitment(self, post: Post) -> bool:
        """Whether an ITS commitment for a customer's order is open, and has not timed out."""
        while self.commitments:
            iso = self.commitments[-1]
            if iso.order.customer and not iso.timed_out and iso.id in post.isos:
                return True
            self.commitments.pop()
        return False

    def add_commitment(self, post: Post, iso: Iso) -> None:
        """Record a commitment that has just been sent, pruning the list if most of it is stale."""
        if len(self.commitments) > 2 * len(post.isos):
            self.commitments = list(post.isos.values())
        else:
            self.commitments.append(iso)

    def allocate_to_crowd(self, post: Post, qty: int) -> dict[str, int]:
        """Allocate `qty` shares by the rotation, and return each member's part by name.

        In an ETF the traders in the crowd are signed on, unless their kill switch is on. In a stock
        the specialist takes every share. The rotation starts again each day.
        """
        ledger = post.ledger
        if post.is_etf and self.traders_listed_at != ledger.role_changes:
            self.traders = [
                name
                for name, member in ledger.members.items()
                if member.role == "trader" and not member.is_killed and name not in post.absent
            ]
            self.traders_listed_at = ledger.role_changes
        seed, specialist = f"{ledger.day.date} {post.symbol}", post.dealer().name
        traders = self.traders if post.is_etf else []
        if self.rotation is None or self.rotation.seed != seed:
            self.rotation = Rotation(seed, specialist, traders)
        elif self.rotation.specialist != specialist or self.rotation.traders is not traders:
            self.rotation.sign_on(specialist, traders)
        return self.rotation.deal(qty)


def best_away_price(post: Post, is_buy: bool) -> int:
    """Return the best bid or offer of the away markets (one side of the BBO), or 0.

    A quote counts whether it is automated or not, but one for less than `quote_size_min` (200
    shares by default) is ignored (Rule 128A(b)).
    """
    quotes = post.away(is_buy).all_quotes
    return next((quote.price for quote in quotes if quote.size >= post.settings.quote_size_min), 0)


def best_limit(post: Post, is_buy: bool) -> int:
    """Return the best price among the limit orders on one side of the book, or 0."""
    side = post.side(is_buy)
    level = side.best
    if level is not None and level.first is not None and level.first.is_market():
        level = side.level_behind(level)
    return 0 if level is None else level.price
