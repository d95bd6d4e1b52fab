"""Checks that the book and the published quote show all the displayed size, and no other."""

from exchange.audit.book import SeenOrder
from exchange.audit.observed import SeenSymbol
from exchange.audit.price_time.prices import SharesByPrice
from exchange.model.events import Filed, Published
from exchange.model.prices import format_size


class Display:
    """Follows the displayed shares at each price, and the latest published quote."""

    def __init__(self, symbol: SeenSymbol) -> None:
        self._symbol = symbol
        # Indexed by `is_buy`, as are the (size, price) pairs of the latest quote.
        self._shown = SharesByPrice(False), SharesByPrice(True)
        self._quote = (0, 0), (0, 0)
        self._is_quote_reported = False
        # Whether the latest quote is from before the symbol took these rules, and so unknown.
        self._is_quote_older = symbol.state is not None

    def count(self, order: SeenOrder, sign: int) -> None:
        """Add an order's displayed shares to the count or, if `sign` is -1, take them off."""
        if not order.is_hidden:
            self._shown[order.is_buy].add(order.book_price, sign * order.shown)

    def on_filed(self, filed: Filed, order: SeenOrder) -> None:
        """Check the shares that an order shows. Call this before the order changes."""
        if not order.is_known:
            return
        most = min(filed.resting, order.display or filed.resting)
        if order.is_hidden and (filed.shown or filed.display_id):
            text = f"{order} is a midpoint peg, and is displayed"
        elif filed.shown > most:
            text = f"{order} shows {filed.shown} shares, and may show only {most}"
        elif filed.shown < most and not order.resting and not order.is_hidden:
            text = f"{order} joins the book showing {filed.shown} shares, and should show {most}"
        else:
            return
        self._symbol.report("display", text, order=order.id)

    def on_published(self, quote: Published) -> None:
        """Check a new quote. One that is not firm may repeat a size, or stand in a round lot."""
        symbol, before = self._symbol, self._quote
        self._quote = (quote.ask_size, quote.ask), (quote.bid_size, quote.bid)
        is_before_known = not self._is_quote_older
        self._is_quote_reported = self._is_quote_older = False
        if symbol.exchange.is_partial or symbol.listing is None:
            return
        if quote.condition == "R":
            self._check_firm_quote()
            return
        for is_buy in (True, False) if is_before_known else ():
            (size, _), (size_before, _) = self._quote[is_buy], before[is_buy]
            if size > max(self._shown[is_buy].total, size_before, symbol.listing.round_lot):
                self._report_quote(is_buy)

    def check_end_of_command(self) -> None:
        """Check what each changed order is left showing, and that a firm quote is up to date."""
        symbol = self._symbol
        for order in symbol.touched.values():
            least = min(order.resting, 1) if order.display else order.resting
            if order.is_known and not order.is_hidden and order.shown < least:
                text = f"{order} shows {order.shown} of its {order.resting} shares on the book"
                symbol.report("display", text, order=order.id)
        if symbol.is_auto_ex() and not symbol.exchange.is_partial and not self._is_quote_reported:
            self._check_firm_quote()

    def _check_firm_quote(self) -> None:
        for is_buy in (True, False):
            shown = self._shown[is_buy]
            if self._quote[is_buy] != (shown.best_size(), shown.best_price()):
                self._report_quote(is_buy)

    def _report_quote(self, is_buy: bool) -> None:
        shown, self._is_quote_reported = self._shown[is_buy], True
        text = (
            f"The published {'bid' if is_buy else 'offer'} is {format_size(*self._quote[is_buy])}, "
            f"and the book displays {format_size(shown.best_size(), shown.best_price())}"
        )
        self._symbol.report("display", text)
