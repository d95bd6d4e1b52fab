"""What the other markets display, and the ISOs that have gone to take it."""

from typing import Final, final

from exchange.model.orders import Order


@final
class AwayInterest:
    """One side of one market's automated quote, for as long as its price and size stand."""

    def __init__(self, number: int, market: str, price: int, size: int) -> None:
        self.number: Final = number
        self.market: Final = market
        self.price: Final = price
        self.size: Final = size
        # What no ISO has gone to take since the market last quoted, and how often it has.
        self.open = size
        self.times_quoted = 1


@final
class AwaySide:
    def __init__(self, is_buy: bool) -> None:
        self.is_buy: Final = is_buy
        # In routing order: the better price, then the larger size, then the older quote.
        self.quotes: list[AwayInterest] = []

    def update(self, number: int, market: str, price: int, size: int) -> None:
        for quote in self.quotes:
            if quote.market == market and quote.price == price and quote.size == size:
                quote.open = size
                quote.times_quoted += 1
                return
        self.quotes = [quote for quote in self.quotes if quote.market != market]
        if size:
            self.quotes.append(AwayInterest(number, market, price, size))
            sign = -1 if self.is_buy else 1
            self.quotes.sort(key=lambda quote: (sign * quote.price, -quote.size, quote.number))

    def best_price(self) -> int:
        return self.quotes[0].price if self.quotes else 0


@final
class Iso:
    """An intermarket sweep order that its market has not answered."""

    def __init__(self, number: int, order: Order, quote: AwayInterest, qty: int) -> None:
        self.id: Final = number
        self.order: Final = order
        self.quote: Final = quote
        self.times_quoted: Final = quote.times_quoted
        self.qty: Final = qty
        self.timed_out = False
