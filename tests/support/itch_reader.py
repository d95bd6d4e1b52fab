"""A feed handler on itchfeed, with the book rules of Nasdaq's specification and none of ours."""

from collections import Counter, defaultdict

from itch import indicators
from itch.parser import MessageParser

PARSER = MessageParser()


class ItchReader:
    """It asserts whatever a strict handler would, such as that no number is used twice in a day."""

    def __init__(self):
        self.kinds = Counter()
        self.system_events = ""
        self._begin_day()

    def _begin_day(self):
        # By reference: symbol, side, price and shares.
        self.orders = {}
        # The trades that stand, by match number: symbol, price and shares.
        self.trades = {}
        self.symbols, self.states = {}, {}
        self.volume, self.value = Counter(), Counter()
        self._references, self._matches = set(), set()
        self._time_ns = 0

    def read(self, data):
        message = PARSER.get_message_type(data)
        assert message.to_bytes() == data
        return self.apply(message)

    def apply(self, message):
        kind = message.message_type.decode()
        self.kinds[kind] += 1
        if kind == "S":
            self._system_event(message.event_code.decode())
        assert self._time_ns <= message.timestamp < 25 * 3600 * 10**9
        self._time_ns = message.timestamp
        if kind == "R":
            self._directory(message)
        if kind != "S":
            assert self.system_events[-1] in "SQM"
            symbol = self.symbols[message.stock_locate]
            assert getattr(message, "stock", symbol.encode()).rstrip() == symbol.encode()
            self._about(symbol, kind, message)
        return message

    def levels(self, symbol):
        """Bids and offers as prices and shares, the best first."""
        sizes = defaultdict(Counter)
        for name, side, price, shares in self.orders.values():
            sizes[name, side][price] += shares
        return sorted(sizes[symbol, "B"].items())[::-1], sorted(sizes[symbol, "S"].items())

    def _system_event(self, code):
        follows = {"O": "C", "S": "O", "Q": "S", "M": "Q", "E": "SM", "C": "E"}[code]
        assert self.system_events[-1:] in follows, self.system_events + code
        assert code != "C" or not self.orders
        self.system_events += code
        if code == "O":
            self._begin_day()

    def _directory(self, message):
        symbol = message.stock.decode().rstrip()
        assert self.symbols.setdefault(message.stock_locate, symbol) == symbol
        assert message.market_category in indicators.MARKET_CATEGORY
        assert message.issue_classification in indicators.ISSUE_CLASSIFICATION_VALUES
        assert message.issue_sub_type.rstrip() in indicators.ISSUE_SUB_TYPE_VALUES

    def _about(self, symbol, kind, m):
        if kind == "H":
            self.states[symbol] = m.trading_state.decode()
        elif kind == "A":
            side = m.buy_sell_indicator.decode()
            self._add(m.order_reference_number, symbol, side, m.price, m.shares)
        elif kind in "DU":
            name, side, _, _ = self.orders.pop(m.order_reference_number)
            assert name == symbol
            if kind == "U":
                self._add(m.new_order_reference_number, symbol, side, m.price, m.shares)
        elif kind == "X":
            self._reduce(m.order_reference_number, symbol, m.cancelled_shares)
        elif kind in "EC":
            price = self._reduce(m.order_reference_number, symbol, m.executed_shares)
            if kind == "E" or m.printable == b"Y":
                price = getattr(m, "execution_price", price)
                self._trade(m.match_number, symbol, price, m.executed_shares)
        elif kind == "P":
            assert (m.order_reference_number, m.buy_sell_indicator) == (0, b"B")
            self._trade(m.match_number, symbol, m.price, m.shares)
        elif kind == "Q":
            self._trade(m.match_number, symbol, m.cross_price, m.shares)
        elif kind == "B":
            name, price, shares = self.trades.pop(m.match_number)
            assert name == symbol
            self.volume[symbol] -= shares
            self.value[symbol] -= shares * price
        else:
            assert kind in "RI", kind

    def _add(self, reference, symbol, side, price, shares):
        assert reference not in self._references and min(reference, price, shares) > 0
        self._references.add(reference)
        self.orders[reference] = symbol, side, price, shares

    def _reduce(self, reference, symbol, shares):
        name, side, price, had = self.orders[reference]
        assert name == symbol and 0 < shares <= had
        self.orders[reference] = name, side, price, had - shares
        if shares == had:
            del self.orders[reference]
        return price

    def _trade(self, match, symbol, price, shares):
        assert match not in self._matches and min(match, price, shares) > 0
        self._matches.add(match)
        self.trades[match] = symbol, price, shares
        self.volume[symbol] += shares
        self.value[symbol] += shares * price
