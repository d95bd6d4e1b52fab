"""What the clock does to a symbol."""

from exchange.trading.filing import end
from exchange.trading.post import Post


def start_day(post: Post) -> None:
    for order in post.live_orders():
        end(post, order, "expired")
    post.plus_tick = True
    post.traded_today = False
    post.stirred = True
