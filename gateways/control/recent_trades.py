"""An index of the ledger's latest trades by symbol, brought up to date only when it is read."""

from collections import deque
from collections.abc import Iterator

from exchange.state.ledger import Ledger
from exchange.state.recent_trades import SALES_MAX, Sale


class SymbolTrades:
    """One symbol's recent trades, oldest first, stored in columns that are quick to sum.

    A trade that did not set the last sale has price 0.
    """

    def __init__(self, sales: dict[int, Sale]) -> None:
        self.ids: deque[int] = deque()
        self.sizes: deque[int] = deque()
        self.prices: deque[int] = deque()
        self._sales = sales

    def add(self, trade_id: int, sale: Sale) -> None:
        self.ids.append(trade_id)
        self.sizes.append(sale.qty)
        self.prices.append(sale.price if sale.qty and sale.previous_price else 0)

    def drop_oldest(self) -> None:
        for column in (self.ids, self.sizes, self.prices):
            column.popleft()

    def price_before(self) -> int:
        """Return the last sale price before the oldest of these trades that set one, or 0."""
        previous_prices = (self._sales[trade_id].previous_price for trade_id in self.ids)
        return next(filter(None, previous_prices), 0)


class TradesBySymbol:
    """The recent trades of every symbol. What a method returns is valid until the next command."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._by_symbol: dict[str, SymbolTrades] = {}
        # Each indexed trade id, oldest first, with the `SymbolTrades` that holds it.
        self._indexed: deque[tuple[int, SymbolTrades]] = deque()
        self._indexed_through = 0

    def for_symbol(self, symbol: str) -> SymbolTrades:
        """Return the recent trades in one symbol."""
        self._catch_up()
        trades = self._by_symbol.get(symbol)
        if trades is not None and trades.ids and trades.ids[0] not in self._ledger.sales:
            # A new day has begun, or the symbol has been restored.
            self.clear()
            return self.for_symbol(symbol)
        return trades or SymbolTrades(self._ledger.sales)

    def latest(self, symbol: str = "") -> Iterator[tuple[int, Sale]]:
        """Iterate over (trade id, sale), newest first, in one symbol or in all."""
        sales = self._ledger.sales
        if not symbol:
            return reversed(sales.items())
        return ((trade_id, sales[trade_id]) for trade_id in reversed(self.for_symbol(symbol).ids))

    def clear(self) -> None:
        """Discard the index, so that the next read rebuilds it. Call this after a correction."""
        self._by_symbol.clear()
        self._indexed.clear()
        self._indexed_through = 0

    def _catch_up(self) -> None:
        """Index the trades made since the last read, and drop those that the ledger has dropped."""
        sales, count = self._ledger.sales, self._ledger.trade_count
        if count < self._indexed_through:
            self.clear()
        while self._indexed:
            oldest_id, holding_oldest = self._indexed[0]
            if oldest_id > count - SALES_MAX:
                break
            self._indexed.popleft()
            holding_oldest.drop_oldest()
        for trade_id in range(max(self._indexed_through, count - SALES_MAX) + 1, count + 1):
            if (sale := sales.get(trade_id)) is not None:
                if (trades := self._by_symbol.get(sale.symbol)) is None:
                    trades = self._by_symbol[sale.symbol] = SymbolTrades(sales)
                trades.add(trade_id, sale)
                self._indexed.append((trade_id, trades))
        self._indexed_through = count
