"""Rebuilding a symbol's indexes, which only speed up look-ups and are in no snapshot."""

from exchange.state.open_orders import add_open_order
from exchange.state.post import Post
from exchange.trading.order_types import table


def rebuild_indexes(post: Post) -> None:
    """Index a post whose book, holdings and quotes a snapshot has just filled."""
    for order in post.live_orders():
        add_open_order(post, order)
    for name in [*post.quotes, *post.pegs, *post.queue.quotes]:
        post.ledger.members[name].quoted_in.add(post.symbol)
    post.mark_unsettled(bool(post.pegs) or post.stirred)
    for rules in table.ALL:
        rules.reindex(post)
