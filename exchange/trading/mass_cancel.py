"""A member's mass cancel in one symbol, which the kill switch uses too."""

from exchange.model.commands import CancelAll
from exchange.model.terms import Ending
from exchange.state.open_orders import orders_of
from exchange.state.post import Post
from exchange.trading.cancel_replace import cancel_each
from exchange.trading.quotes.member_quotes import stop_quoting, withdraw


def cancel_all(post: Post, command: CancelAll) -> None:
    """Cancel a member's orders and quote levels, on the command's side if it gives one.

    The member's auto-quote and queued quote end in any case. A Registered Trader's quote is
    two-sided, so cancelling one side withdraws both (Rule 110-AEMI).
    """
    post.mark_unsettled(False)
    member = post.ledger.members.get(command.by)
    if member is None:
        return
    reason: Ending = "killed" if member.is_killed else "requested"
    stop_quoting(post, member, command.side)
    cancel_each(post, orders_of(post, member, command.side), reason)
    if member.role == "trader" and post.has_floor:
        withdraw(post, member)
