"""Gapped quotes and halts (Rules 170-AEMI(f) and 128A-AEMI)."""

from exchange.floor import message_queue
from exchange.model.commands import Gap
from exchange.model.prices import format_price
from exchange.model.refusal import Refusal
from exchange.model.terms import Reason
from exchange.state.post import Post
from exchange.state.states import GAPPED, HALTED
from exchange.trading.checks import check_price, check_round_lots, check_specialist
from exchange.trading.order_lifecycle import cancel_order
from exchange.trading.order_types import table
from exchange.trading.quotes.apq import publish, publish_non_firm


def gap_quote(post: Post, command: Gap) -> None:
    """Disable auto-ex, and publish a non-firm quote that shows an imbalance.

    The symbol halts if it is still gapped after `gapped_quote_time` (two minutes by default).
    Gapping again changes the quote, but does not restart that timer.
    """
    check_specialist(post, command.by)
    check_round_lots(post, "An imbalance", command.qty)
    check_price(post, command.price)
    is_buy = command.side == "buy"
    imbalance_price = gapped_price(post, is_buy)
    if command.price < imbalance_price if is_buy else command.price > imbalance_price:
        raise Refusal(
            "invalid",
            f"The imbalance shows at {format_price(imbalance_price)}, so it cannot print "
            f"{'lower' if is_buy else 'higher'} (Rule 170-AEMI(f))",
        )
    if post.state is not GAPPED:
        post.change_state("gap", "gapped_quote")
        post.set_timer("gap", post.settings.gapped_quote_time_ns)
    publish_non_firm(post, is_buy, imbalance_price, command.qty, command.price, post.lot)


def gapped_price(post: Post, is_buy: bool) -> int:
    """Return the price at which a gapped quote shows an imbalance on one side."""
    return post.away(is_buy).best_price() or post.last


def halt(post: Post, reason: Reason) -> None:
    """Halt the symbol, call off any pair-off, and withdraw the APQ.

    The halt stands until a reopening or `resume`, overnight too. Orders of the types that have
    `is_cancelled_by_halt` are cancelled.
    """
    message_queue.call_off_pair_off(post)
    if post.state is not HALTED:
        post.today.halted_ns = post.ledger.now_ns
        post.today.is_indicated = False
    post.standing_halt = reason
    post.change_state("halt", reason)
    withdraw_apq(post)
    for rules in table.ALL:
        holding = rules.holding(post)
        if rules.is_cancelled_by_halt and holding:
            for order in list(holding.values()):
                cancel_order(post, order, "halted")


def withdraw_apq(post: Post) -> None:
    """Publish an empty, non-firm APQ."""
    publish(post, 0, 0, 0, 0, "U")
