"""One symbol under price-time rules: a plain market, with no floor.

Nearly all of it is the code that AEMI runs, which asks `post.has_floor` where the two differ. With
no floor, `Post.specialist` is None and no order is the crowd's. So nobody has a privilege, nobody
takes an imbalance, and each auction runs as soon as it is due. `book.time_priority` allocates in
place of parity, and the rule set's own order types are rows in `trading.order_types.table`.

`PriceTime` adds what is left: it refuses the floor's commands, runs its own close, and keeps the
built-in specialist to quoting.
"""

from typing import Final, final

from exchange.core import Core
from exchange.day.pair_off_commands import is_routine_pair_off_due
from exchange.floor.pair_off import default_pair_off_price
from exchange.model import commands
from exchange.model.commands import Command
from exchange.model.orders import Order
from exchange.model.prices import format_price
from exchange.model.refusal import Refusal, without_floor_rules
from exchange.price_time.close import run_closing_auction
from exchange.simulation import specialist
from exchange.state.post import Post
from exchange.state.states import CLOSING
from exchange.trading.checks import check_specialist
from exchange.trading.order_types import good_till_date

# The commands that this rule set takes. It refuses every other.
COMMANDS: Final[frozenset[type]] = frozenset(
    [
        commands.NewOrder,
        commands.Cancel,
        commands.Replace,
        commands.AskStatus,
        commands.CancelAll,
        commands.Quote,
        commands.AskBook,
        commands.AskDisablements,
        commands.AwayQuote,
        commands.AwayReport,
        commands.AwayStatus,
        commands.Halt,
        commands.Resume,
        commands.PairOff,
        commands.Delay,
        commands.Indicate,
        commands.Unusual,
        commands.Bust,
        commands.Correct,
        commands.ExDate,
        commands.Timer,
        commands.StartDay,
    ]
)


@final
class PriceTime(Core):
    """Applies commands to a symbol that has `rules = "price_time"`, and runs its auctions."""

    def apply(self, command: Command) -> None:
        if not isinstance(command, commands.NewOrder):
            _check_supported(self.post, command)
        try:
            super().apply(command)
        except Refusal as refusal:
            raise _reworded(refusal) from None

    def apply_to_order(self, order: Order, command: Command) -> None:
        if not isinstance(command, commands.Cancel):
            _check_supported(self.post, command)
        try:
            super().apply_to_order(order, command)
        except Refusal as refusal:
            raise _reworded(refusal) from None

    def follow_up(self) -> None:
        """Run any auction that is due, without the orders that expire at that very time."""
        post = self.post
        if not post.state.auto_ex and is_routine_pair_off_due(post):
            good_till_date.expire_overdue(post)
            if post.state is CLOSING:
                run_closing_auction(post)
        super().follow_up()

    def next_specialist_command(self) -> Command | None:
        return specialist.next_quote(self.post) if self.post.state.auto_ex else None


def _reworded(refusal: Refusal) -> Refusal:
    """Return the refusal of a check that is shared with AEMI, without the floor's rules."""
    return Refusal(refusal.code, without_floor_rules(refusal.text))


def _check_supported(post: Post, command: Command) -> None:
    """Refuse a command that needs a floor, or an auction at any but the default price."""
    title = post.rule_set.title
    if type(command) not in COMMANDS:
        verb = command.__struct_config__.tag
        advice = "; send an order with peg=" if isinstance(command, commands.Peg) else ""
        raise Refusal("unsupported", f"{title} has no `{verb}` command{advice}")
    if isinstance(command, commands.PairOff) and command.price and post.state.due != "none":
        # The default price reflects hidden size, so only the operator may learn it.
        check_specialist(post, command.by)
        price = default_pair_off_price(post)
        if command.price != price:
            raise Refusal(
                "invalid",
                f"{title} runs each auction at the default price, now {format_price(price)}; "
                "name that price or none",
            )
