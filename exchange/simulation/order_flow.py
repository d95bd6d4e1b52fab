"""Seeded order flow: away markets, and optionally members, that follow each symbol's fair price.

The flow has no clock. Its caller asks what is due, and applies each command before taking the next.
"""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from random import Random

from exchange.model.commands import AwayQuote, Command
from exchange.model.prices import round_up
from exchange.model.times import MILLISECOND, SECOND
from exchange.simulation.members import MEMBERS, SimulatedMembers
from exchange.simulation.price_walk import PriceWalk
from exchange.state.post import Post

STEP_NS = 100 * MILLISECOND
# Steps that are more overdue than this, as when the clock jumps, are skipped.
BACKLOG_MAX_NS = 2 * SECOND
# With more symbols than this, they take turns, so that the work per step is bounded.
SYMBOLS_PER_STEP = 8
# How often a market requotes at random. It always requotes once the fair price passes its quote.
REQUOTES_PER_SECOND = 0.3


class OrderFlow:
    """A generator of simulated commands for every listed symbol.

    The same seed, asked at the same times about the same exchange, gives the same commands.
    """

    def __init__(
        self, seed: int, posts: Mapping[str, Post], markets: Sequence[str], with_members: bool
    ) -> None:
        self._seed = seed
        self._posts = posts
        self._markets = markets
        self._with_members = with_members
        self._names = (f"S{number}" for number in count(1))
        self._rotation: deque[_SymbolFlow] = deque()
        self._next_ns = 0

    def due(self, now_ns: int) -> Iterator[Command]:
        """Yield the commands of every step due by `now_ns`. The first call declares any members."""
        if not self._next_ns:
            self._next_ns = now_ns
            yield from MEMBERS * self._with_members
        if len(self._rotation) < len(self._posts):
            self._rotation.extend(
                map(self._new_symbol_flow, list(self._posts.values())[len(self._rotation) :])
            )
        self._next_ns = max(self._next_ns, now_ns - BACKLOG_MAX_NS)
        while self._next_ns <= now_ns:
            self._next_ns += STEP_NS
            for _ in range(min(SYMBOLS_PER_STEP, len(self._rotation))):
                symbol = self._rotation[0]
                self._rotation.rotate(-1)
                if (post := self._posts[symbol.name]).listed:
                    yield from symbol.step(post, now_ns)

    def _new_symbol_flow(self, post: Post) -> "_SymbolFlow":
        rng = Random(f"{self._seed} {post.symbol}")
        members = SimulatedMembers(rng, post, self._names) if self._with_members else None
        return _SymbolFlow(rng, post, self._markets, members)


class _SymbolFlow:
    """One symbol's fair price, away quotes and simulated members."""

    def __init__(
        self, rng: Random, post: Post, markets: Sequence[str], members: SimulatedMembers | None
    ) -> None:
        self.name = post.symbol
        self._rng = rng
        self._markets = markets
        self._members = members
        self._walk = PriceWalk(rng, post.last, post.ticks)

    def step(self, post: Post, now_ns: int) -> Iterator[Command]:
        """Move the fair price by one step, and yield the markets' and the members' commands."""
        seconds = STEP_NS / SECOND
        self._walk.step(seconds, post.last)
        fair_price = self._walk.price
        # Stale markets requote first, so that no market crosses another.
        stale = [market for market in self._markets if _is_stale(post, market, fair_price)]
        refreshing = [
            m for m in self._markets if self._rng.random() < REQUOTES_PER_SECOND * seconds
        ]
        for market in dict.fromkeys(stale + refreshing):
            yield self._quote(post, market, fair_price)
        if self._members is not None:
            yield from self._members.act(post, fair_price, seconds, now_ns)

    def _quote(self, post: Post, market: str, fair_price: int) -> AwayQuote:
        """Return a market's new quote around the fair price.

        As Regulation NMS requires, it locks neither our firm quote nor another market's.
        """
        rng, apq = self._rng, post.apq
        our_ask, our_bid = (apq.ask, apq.bid) if apq.condition == "R" else (0, 0)
        offers = [our_ask, *(q.price for q in post.away_asks.quotes if q.market != market)]
        bids = [our_bid, *(q.price for q in post.away_bids.quotes if q.market != market)]
        bid = post.ticks.add(min(filter(None, [fair_price, *offers])), -rng.randint(1, 4))
        ask = post.ticks.add(max(fair_price, *bids), rng.randint(1, 4))
        bid_size, ask_size = (rng.randint(1, 8) * round_up(100, post.lot) for _ in range(2))
        return AwayQuote(market, post.symbol, ((bid_size, bid),), ((ask_size, ask),))


def _is_stale(post: Post, market: str, fair_price: int) -> bool:
    """Whether a market's quote lacks a side, or the fair price has moved outside the quote."""
    bid, ask = post.away_bids.by_market.get(market), post.away_asks.by_market.get(market)
    return bid is None or ask is None or not bid.price <= fair_price <= ask.price
