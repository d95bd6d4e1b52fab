"""Making again what only speeds up a symbol's look-ups, and so is in no snapshot."""

from exchange.model.commands import Quote
from exchange.state.open_orders import note_open
from exchange.state.post import Post
from exchange.trading.order_types import conversion, odd_lots, ppi, tick_sensitive


def index_loaded(post: Post) -> None:
    """Index a post whose book, holdings and quotes a snapshot has just filled."""
    for order in post.live_orders():
        note_open(post, order)
    queued = [each for each in post.queue.commands.values() if isinstance(each, Quote)]
    for name in [*post.quotes, *post.pegs, *[quote.by or post.dealer().name for quote in queued]]:
        post.ledger.members[name].quoted_in.add(post.symbol)
    post.mark_unsettled(bool(post.pegs) or post.stirred or post.takes_queued_cancels())
    _watch_prices(post)


def _watch_prices(post: Post) -> None:
    """An older snapshot may hold orders that had ended, and were yet to be dropped."""
    watches = post.watches
    for order in post.stops.orders.values():
        watches.stops.add(order, order.stop)
    for order in post.ppis.values():
        ppi.watch_ppi(post, order)
    for order in post.percentages.values():
        watches.percentages.add(order, order.limit)
    for number, conversions in list(post.conversions.items()):
        held = post.percentages.get(number) or post.queue.orders.get(number)
        if held is None:
            del post.conversions[number]
        else:
            conversion.watch_terms(post, held, conversions)
    for order in post.odd_lots.values():
        watches.odd_lots.add(order, order.limit)
        if not order.here() % order.lot:
            watches.resized_odd_lots[order.id] = order
    for order in list(post.tick_sensitive.values()):
        if order.is_live():
            tick_sensitive.follow(post, order)
        else:
            del post.tick_sensitive[order.id]
    for number in post.odd_lots_idle_since_ns:
        odd_lots.watch_idle(post, post.odd_lots[number])
