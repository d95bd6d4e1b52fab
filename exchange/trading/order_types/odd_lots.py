"""Odd lots trade with the specialist, and are not printed (Rule 205-AEMI)."""

from exchange.book.parity import Share
from exchange.model.orders import Order
from exchange.state.post import Post
from exchange.trading.fills import fill
from exchange.trading.order_lifecycle import forget_odd_lot
from exchange.trading.quotes.apq import national_best


def complete_mixed_lots(post: Post, shares: list[Share], price: int) -> None:
    for share in shares:
        complete_mixed_lot(post, share.order, price)


def complete_mixed_lot(post: Post, order: Order, price: int) -> None:
    """The odd part of a mixed lot trades with its first round lot."""
    odd = order.qty % order.lot
    if odd and order.id not in post.odd_lots and order.here() % order.lot == odd:
        _deal(post, order, odd, price)


def elect(post: Post, price: int, qty: int, only_market: bool = False) -> None:
    """On each side, in time order until the trade's size is reached. The last is not split."""
    watches = post.watches
    if watches.resized_odd_lots:
        _forget_whole_lots(post, only_market)
    elected = _elected(post, True, price, qty, only_market)
    elected += _elected(post, False, price, qty, only_market)
    if len(elected) > 1:
        elected.sort(key=watches.odd_lots.place_of)
    for order in elected:
        _deal(post, order, _odd_part(post, order), price)


def _elected(post: Post, is_buy: bool, price: int, qty: int, only_market: bool) -> list[Order]:
    elected: list[Order] = []
    if not post.watches.odd_lots.may_reach(is_buy, price):
        return elected
    for order in post.watches.odd_lots.reached(is_buy, price):
        if qty <= 0:
            break
        odd = 0 if only_market and order.price else _odd_part(post, order)
        if odd:
            elected.append(order)
            qty -= odd
    return elected


def note_resized(post: Post, order: Order) -> None:
    """Have the next trade, and the order's timer if it is idle, look at what odd part is left."""
    if order.id in post.odd_lots:
        post.watches.resized_odd_lots[order.id] = order
        if order.id in post.odd_lots_idle_since_ns:
            _wake(post, order)


def _forget_whole_lots(post: Post, only_market: bool) -> None:
    resized = post.watches.resized_odd_lots
    orders = list(resized.values())
    resized.clear()
    for order in orders:
        if only_market and order.price:
            resized[order.id] = order
        else:
            _odd_part(post, order)


def time_out(post: Post, number: int) -> None:
    """A market odd lot that no trade has elected takes the qualified national best price.

    With no such price it goes idle. It has no timer then, until `wake_idle` sees a price.
    """
    order = post.odd_lots.get(number)
    if order is None:
        return
    odd = _odd_part(post, order)
    price = _price_on_time_out(post, order.is_buy)
    if odd and price and order.reaches(price):
        _deal(post, order, odd, price)
    elif number in post.odd_lots:
        post.odd_lots_idle_since_ns.pop(number, None)
        post.odd_lots_idle_since_ns[number] = post.ledger.now_ns
        watch_idle(post, order)


def watch_idle(post: Post, order: Order) -> None:
    """One with shares away waits for those, whatever the price."""
    watches = post.watches
    watches.idle_odd_lot_orders[order.id] = order
    watches.idle_odd_lots.add(order, order.limit)
    if order.routed or order.specialist:
        watches.idle_odd_lots.mute(order)


def wake_idle(post: Post) -> None:
    """Set the timers of the idle odd lots that now have a price, for the end of their next wait."""
    watch = post.watches.idle_odd_lots
    woken: list[Order] = []
    for is_buy in (True, False):
        price = _price_on_time_out(post, is_buy)
        if price and watch.may_reach(is_buy, price):
            woken.extend(watch.reached(is_buy, price))
    for order in sorted(woken, key=watch.place_of):
        _wake(post, order)


def _wake(post: Post, order: Order) -> None:
    del post.watches.idle_odd_lot_orders[order.id]
    since_ns = post.odd_lots_idle_since_ns.pop(order.id)
    post.resume_timer("odd_lot", since_ns, post.settings.odd_lot_wait_ns, order.id)


def _price_on_time_out(post: Post, is_buy: bool) -> int:
    return _qualified_best(post, not is_buy) if post.state.phase == "open" else 0


def _qualified_best(post: Post, is_buy: bool) -> int:
    """Away quotes do not qualify while they lock or cross the market."""
    bid, ask = national_best(post, True), national_best(post, False)
    if not ask or bid < ask:
        return bid if is_buy else ask
    level = post.side(is_buy).best
    return level.price if level is not None and post.state.auto_ex else 0


def _odd_part(post: Post, order: Order) -> int:
    """Shares that are away may yet come back and make it whole."""
    if order.routed or order.specialist:
        return 0
    odd = order.here() % order.lot
    if not odd:
        forget_odd_lot(post, order)
    return odd


def _deal(post: Post, order: Order, qty: int, price: int) -> None:
    forget_odd_lot(post, order)
    dealer = post.dealer_order(post.dealer(), "odd-lot", not order.is_buy, qty)
    post.ledger.match_count += 1
    fill(post, order, qty, price, "odd_lot", 0, "")
    fill(post, dealer, qty, price, "odd_lot", 0, "")
