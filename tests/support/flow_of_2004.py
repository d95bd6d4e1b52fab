"""Seeded random days under Auto-Ex 2004."""

from exchange.model.times import SECOND
from random_flow import RandomFlow, spell


class FlowOf2004(RandomFlow):
    """AEMI's flow, with the orders and commands of 2004 mixed in."""

    def settings(self):
        *others, symbol = super().settings()
        yield from others
        yield spell(
            symbol,
            rules="autoex2004",
            designated=self.pick(True, True, False),
            crowd_quantity=self.maybe(0.3, 500),
            book_quantity=self.maybe(0.3, 300),
            trade_threshold=self.maybe(0.3, 2),
            step_up_ticks=self.maybe(0.5, 2),
            de_minimis_ticks=self.maybe(0.3, 3),
            institutional_size=500,
            pause_time=2,
        )

    def line(self):
        if self.maybe(0.7, True):
            return super().line()
        held = [(order.name, order.member.name) for order in self.post.handed.values()]
        name, owner = self.pick(*held, self.live_order("all_or_none"))
        kind = self.pick("all_or_none", "institutional", "g")
        return self.pick(
            self.order(type=kind, qty=self.lots(), tif=self.pick(None, None, "gtc", "close")),
            self.order(by="C1", price=None),
            spell(f"execute {name}", owner=owner, price=self.maybe(0.5, self.price())),
            spell(f"book {name}", owner=owner),
            spell("commitment NYSE", side=self.pick("buy", "sell"), qty=100, order=name),
            spell("quote", bid=self.ladder(0, -1, 1), ask=self.ladder(0, 1, 1), by="SP"),
            self.pick("pause", "work", "resume", "pair_off"),
            self.pick("pause", "resume", "unusual", "cancel_all by=SP side=buy"),
        )

    def day(self):
        yield from self.lines(30)
        for seconds, length in [(0, 200), (23_310, 40)]:
            wait_ns = self.engine.ledger.day.opens_ns + seconds * SECOND - self.engine.now_ns
            yield from (f"wait {max(1, wait_ns // SECOND)}", "resume")
            yield from (self.line() for _ in range(length))
        yield from ("wait 1200", "pair_off", "wait 200")
