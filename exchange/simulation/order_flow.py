"""Seeded order flow: away markets, and if wanted members, that follow each symbol's moving price.

It has no clock. Whoever has one asks what is due, and applies each command before taking the next.
"""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from random import Random

from exchange.model.commands import AwayQuote, Command
from exchange.model.prices import add_ticks, round_up
from exchange.model.times import MILLISECOND, SECOND
from exchange.simulation.members import MEMBERS, Crowd
from exchange.simulation.price_walk import Walk
from exchange.state.post import Post

STEP_NS = 100 * MILLISECOND
# What was missed before this, as when the clock leaps, never happens.
BACKLOG_MAX_NS = 2 * SECOND
# More symbols than this take turns, so that a long list makes no more work.
SYMBOLS_A_STEP = 8
# A market looks at its quote this often. It always moves one that the price has run through.
REQUOTES_A_SECOND = 0.3


class Flow:
    """The same seed, asked at the same times about the same exchange, gives the same commands."""

    def __init__(
        self, seed: int, posts: Mapping[str, Post], markets: Sequence[str], with_members: bool
    ) -> None:
        self._seed = seed
        self._posts = posts
        self._markets = markets
        self._with_members = with_members
        self._names = (f"S{number}" for number in count(1))
        self._turns: deque[_Symbol] = deque()
        self._next_ns = 0

    def due(self, now_ns: int) -> Iterator[Command]:
        if not self._next_ns:
            self._next_ns = now_ns
            yield from MEMBERS * self._with_members
        if len(self._turns) < len(self._posts):
            self._turns.extend(map(self._symbol, list(self._posts.values())[len(self._turns) :]))
        self._next_ns = max(self._next_ns, now_ns - BACKLOG_MAX_NS)
        while self._next_ns <= now_ns:
            self._next_ns += STEP_NS
            for _ in range(min(SYMBOLS_A_STEP, len(self._turns))):
                symbol = self._turns[0]
                self._turns.rotate(-1)
                if (post := self._posts[symbol.name]).listed:
                    yield from symbol.step(post, now_ns)

    def _symbol(self, post: Post) -> "_Symbol":
        dice = Random(f"{self._seed} {post.symbol}")
        crowd = Crowd(dice, post, self._names) if self._with_members else None
        return _Symbol(dice, post, self._markets, crowd)


class _Symbol:
    def __init__(
        self, dice: Random, post: Post, markets: Sequence[str], crowd: Crowd | None
    ) -> None:
        self.name = post.symbol
        self._dice = dice
        self._markets = markets
        self._crowd = crowd
        self._walk = Walk(dice, post.last)

    def step(self, post: Post, now_ns: int) -> Iterator[Command]:
        seconds = STEP_NS / SECOND
        self._walk.step(seconds, post.last)
        worth = self._walk.price
        # Those that the price has run through go first, so that no market crosses another.
        stale = [market for market in self._markets if _is_stale(post, market, worth)]
        looking = [m for m in self._markets if self._dice.random() < REQUOTES_A_SECOND * seconds]
        for market in dict.fromkeys(stale + looking):
            yield self._quote(post, market, worth)
        if self._crowd is not None:
            yield from self._crowd.act(post, worth, seconds, now_ns)

    def _quote(self, post: Post, market: str, worth: int) -> AwayQuote:
        """It keeps clear of our firm quote and of the other markets', as Regulation NMS asks."""
        dice, apq = self._dice, post.apq
        ours = (apq.ask, apq.bid) if apq.condition == "R" else (0, 0)
        offers = [ours[0], *(q.price for q in post.away_asks.quotes if q.market != market)]
        bids = [ours[1], *(q.price for q in post.away_bids.quotes if q.market != market)]
        bid = add_ticks(min(filter(None, [worth, *offers])), -dice.randint(1, 4))
        ask = add_ticks(max(worth, *bids), dice.randint(1, 4))
        bid_size, ask_size = (dice.randint(1, 8) * round_up(100, post.lot) for _ in range(2))
        return AwayQuote(market, post.symbol, ((bid_size, bid),), ((ask_size, ask),))


def _is_stale(post: Post, market: str, worth: int) -> bool:
    bid, ask = post.away_bids.by_market.get(market), post.away_asks.by_market.get(market)
    return bid is None or ask is None or not bid.price <= worth <= ask.price
