"""Seeded random sessions that also draw the extremes of every limit: size, price, count, time."""

from collections import deque

from flow_of_2004 import FlowOf2004
from price_time_flow import PriceTimeFlow
from random_flow import BROKERS, RandomFlow, spell

# The limits in docs/fix.md and docs/configuration.md.
QTY_MAX = 999_999_999
LARGEST_LOTS = 999_990_000
ROUND_LOT_MAX = 10_000
TICKS_MAX = 10_000
NAME_LENGTH_MAX = 64
EXTREME_PRICES = ["0.0001", "0.0002", "0.9999", "1.00", "199999.99", "200000.00"]
DAY_S = 86_400


class Extremes:
    """Mixed into a flow, it makes some of each number extreme, and adds moves of its own."""

    def __init__(self, *arguments, **keys):
        super().__init__(*arguments, **keys)
        self.lot = self.pick(self.lot, self.lot, self.lot, ROUND_LOT_MAX)
        self.vast_size_chance = self.pick(0.02, 0.2, 0.9)
        self.far_price_chance = self.pick(0, 0.02, 0.2)
        self._burst = deque()

    def settings(self):
        *others, symbol = super().settings()
        last = f"last={self.on_tick(self.pick('25.00', *EXTREME_PRICES))}"
        words = [last if word.startswith("last=") else word for word in symbol.split()]
        return [*others, " ".join(words)]

    def name(self):
        name = super().name()
        return self.maybe(0.05, name.rjust(NAME_LENGTH_MAX, "~")) or name

    def lots(self, most=8):
        usual = super().lots(most) * max(1, self.lot // 100)
        return self.maybe(self.vast_size_chance, LARGEST_LOTS) or usual

    def qty(self):
        extreme = self.pick(1, QTY_MAX, QTY_MAX, LARGEST_LOTS)
        return self.maybe(self.vast_size_chance, extreme) or super().qty()

    def price(self, ticks=None):
        far = self.on_tick(self.pick(*EXTREME_PRICES))
        return self.maybe(self.far_price_chance, far) or super().price(ticks)

    def line(self):
        if not self._burst and self.maybe(0.05, True):
            burst = self.pick(*self.bursts())
            self._burst += [spell(line, symbol=self.symbol) for line in burst()]
        if self._burst:
            return self._burst.popleft()
        return self.maybe(0.005, f"wait {self.pick(1, 3, 10) * DAY_S}") or super().line()

    def bursts(self):
        return self._vast_imbalance, self._vast_level, self._far_quotes, self._ex_date

    def _vast_imbalance(self):
        """More shares must trade, at a far price, than 64 bits can give the value of."""
        side, other = self.pick(("buy", "sell"), ("buy", "sell"), ("sell", "buy"))
        tif = self.pick(None, None, "open", "close")
        for _ in range(self.pick(3, 12, 25)):
            yield self.order(by="C1", side=side, qty=LARGEST_LOTS, price=None, tif=tif)
        yield self.order(by="C2", side=other, price=self.pick(*EXTREME_PRICES[-2:]))
        yield spell("pair_off", price=self.maybe(0.5, EXTREME_PRICES[-1]))

    def _vast_level(self):
        """More shares at one price than 32 bits can count."""
        side, ticks = self.pick(("buy", -1), ("sell", 1))
        price = self.price(ticks)
        for _ in range(self.pick(5, 12)):
            by = self.pick("C1", *BROKERS)
            display = self.maybe(0.3 * (by != "C1"), self.lot)
            yield self.order(by=by, side=side, qty=LARGEST_LOTS, price=price, display=display)

    def _far_quotes(self):
        ticks = self.pick(-TICKS_MAX, TICKS_MAX)
        yield spell("emergency", qty=self.lots(), at_or_below=QTY_MAX, ticks=TICKS_MAX)
        yield spell(
            "peg", by=self.dealer(), to="nbbo", qty=self.lots(), ticks=ticks, spread=TICKS_MAX
        )

    def _ex_date(self):
        yield "halt"
        for _ in range(self.pick(1, 3)):
            yield spell("ex_date", split=self.pick("9999:1", "9999:1", "1:9999"))
        yield "resume"


class ExtremeFlow(Extremes, RandomFlow):
    pass


class ExtremeFlowOf2004(Extremes, FlowOf2004):
    pass


class ExtremePriceTimeFlow(Extremes, PriceTimeFlow):
    def size(self, most=3):
        return self.maybe(0.5, self.lot) or super().size(most)

    def bursts(self):
        return (
            self._vast_level,
            self._vast_auction,
            self._vast_icebergs,
            self._far_pegs,
            self._ex_date,
        )

    def _vast_auction(self):
        """One print is worth more than 64 bits can count."""
        yield "halt"
        for side in ("buy", "sell") * 10:
            price = self.on_tick(EXTREME_PRICES[-1]) if side == "sell" else None
            yield self.order(side=side, qty=LARGEST_LOTS, price=price)
        yield "resume"

    def _vast_icebergs(self):
        """One order takes a billion slices."""
        side, other = self.pick(("buy", "sell"), ("sell", "buy"))
        price = self.price(0)
        for slices in range(1, self.pick(2, 4)):
            yield self.order(side=side, qty=LARGEST_LOTS, price=price, display=slices * self.lot)
        yield self.order(side=other, qty=LARGEST_LOTS, price=price)

    def _far_pegs(self):
        for peg in ("primary", "market", "midpoint"):
            offset = self.pick("", "-") + self.on_tick(self.pick(*EXTREME_PRICES[3:]))
            yield self.order(peg=peg, offset=offset, qty=self.lots(), price=None)
