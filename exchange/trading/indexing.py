"""Making again what only speeds up a symbol's look-ups, and so is in no snapshot."""

from exchange.model.commands import Quote
from exchange.trading.open_orders import note_open
from exchange.trading.post import Post


def index_loaded(post: Post) -> None:
    """Index a post whose book, holdings and quotes a snapshot has just filled."""
    for order in post.live_orders():
        note_open(post, order)
    queued = [each for each in post.queue.commands.values() if isinstance(each, Quote)]
    for name in [*post.quotes, *post.pegs, *[quote.by or post.dealer().name for quote in queued]]:
        post.ledger.members[name].quoted_in.add(post.symbol)
    post.mark_unsettled(bool(post.pegs) or post.stirred or post.takes_queued_cancels())
