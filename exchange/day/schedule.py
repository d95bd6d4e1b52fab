"""What the clock does to a symbol."""

from exchange.trading import ticks
from exchange.trading.filing import end
from exchange.trading.post import Post


def start_day(post: Post) -> None:
    for order in post.live_orders():
        if order.tif != "gtc":
            end(post, order, "expired")
    post.pegs.clear()
    post.bids.wheels.clear()
    post.asks.wheels.clear()
    post.momentum.restart(0, 0)
    post.plus_tick = True
    post.traded_today = False
    post.stirred = True
    ticks.refile(post)
