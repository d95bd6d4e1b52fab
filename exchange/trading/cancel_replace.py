"""Cancels and replaces. One that needs shares back from an away market waits for them."""

from exchange.model.commands import Cancel, CancelAll, Change, Replace
from exchange.model.events import Pending, TooLate
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.open_orders import auction_number, note_closed
from exchange.state.post import Post
from exchange.trading.checks import check_price, check_qty, check_round_lots, check_unused
from exchange.trading.entry import check_destabilizing, check_display
from exchange.trading.order_lifecycle import end, lift, report_ending, report_replaced
from exchange.trading.order_types import on_close, tick_sensitive
from exchange.trading.order_types.odd_lots import note_resized
from exchange.trading.order_types.ppi import check_ppi
from exchange.trading.order_types.stops import check_stop
from exchange.trading.placing import place
from exchange.trading.risk import check_risk


def cancel(post: Post, order: Order, command: Cancel) -> None:
    request = command.request
    check_changeable(order, command.name, request)
    if order.held_in is not None or not post.state.auto_ex:
        on_close.check_change(post, order, command.error, False)
    if request:
        post.ledger.name(order.member, request, order)
    end(post, order, "requested", request)
    if order.routed:
        _wait(post, order, command)


def cancel_all(post: Post, command: CancelAll, orders: list[Order]) -> None:
    """On-close orders that can no longer be cancelled stay."""
    post.pegs.pop(command.by, None)
    for order in orders:
        is_bound = order.tif == "close" and on_close.is_within(post, on_close.FIRST_IMBALANCE_NS)
        is_on_side = command.side is None or order.is_buy == (command.side == "buy")
        if order.member.name == command.by and is_on_side and not is_bound:
            end(post, order, "killed" if order.member.is_killed else "requested")


def replace(post: Post, order: Order, command: Replace) -> None:
    check_changeable(order, command.name, command.request)
    qty = order.qty if command.qty is None else command.qty
    price = order.price if command.price is None else command.price
    check_qty(qty)
    if price:
        check_price(price)
    if order.ending is not None or order.is_immediate():
        raise Refusal("too_late", f"Order {order.name} expires when its ISOs come back")
    on_close.check_change(post, order, command.error, qty > order.qty or price != order.price)
    _check_special_terms(post, order, command, qty, price)
    if command.request:
        post.ledger.name(order.member, command.request, order)
    if order.routed and (qty < order.filled + order.routed or _is_less_eager(order, price)):
        lift(post, order)
        _wait(post, order, command)
    else:
        _amend(post, order, command)


def conclude_change(post: Post, order: Order) -> None:
    """The order's last ISO is back: finish whatever was waiting for it."""
    command = order.pending
    if order.ending is not None and order.filled < order.qty:
        report_ending(post, order, "")
        command = order.pending
    if command is None:
        return
    order.pending = None
    if isinstance(command, Replace) and order.is_live():
        _amend(post, order, command)
    else:
        now_ns = post.ledger.now_ns
        post.emit(TooLate(now_ns, post.symbol, order.state(), change_of(command), command.request))


def check_changeable(order: Order, name: str, request: str) -> None:
    if request:
        check_unused(order.member, request)
    if not order.is_live():
        raise Refusal("too_late", f"Order {name} is already {order.status()}")
    if order.pending is not None:
        raise Refusal(
            "pending", f"Order {name} has a {change_of(order.pending)} pending; wait for it"
        )
    if name != order.name:
        raise Refusal("unknown_order", f"Order {name} has been replaced; name it as {order.name}")


def _check_special_terms(post: Post, order: Order, command: Replace, qty: int, price: int) -> None:
    if order.type == "cross" and auction_number(post, order):
        raise Refusal("unsupported", "An auction cross can be cancelled, but not replaced")
    if order.type == "ppi" or order.type == "percentage" or order.specialist:
        check_round_lots(post, "This order", qty)
    if order.tif == "cash_close" and price:
        raise Refusal("invalid", "A cash close order is a market order (Rule 131-AEMI)")
    if order.type in ("ppi", "percentage", "cross", "institutional") and not price:
        raise Refusal("invalid", f"An order of type {order.type} needs a price (Rule 131-AEMI)")
    if command.stop and not order.stop and not order.was_stop:
        raise Refusal("unsupported", "A replace cannot make a stop order; cancel the order")
    if command.stop and order.stop and command.stop != order.stop:
        check_stop(post, order.is_buy, command.stop)
    if command.display and (not order.crowd or order.tif in on_close.TIMED):
        raise Refusal("not_permitted", "Only a crowd order can have a reserve (Rule 131-AEMI)")
    if display := _display(order, command):
        check_display(post, display, price)
    if price == order.price and qty <= order.qty:
        return
    check_risk(post, order.member, order.is_buy, qty, price)
    if order.type == "ppi":
        check_ppi(post, order.member, order.is_buy, price, order)
    elif order.specialist and order.held_in is None:
        order.approved = check_destabilizing(post, order.is_buy, qty - order.filled, price)


def _display(order: Order, command: Replace) -> int:
    return order.display if command.display is None else command.display


def change_of(command: Cancel | Replace) -> Change:
    return "cancel" if isinstance(command, Cancel) else "replace"


def _wait(post: Post, order: Order, command: Cancel | Replace) -> None:
    order.pending = command
    now_ns = post.ledger.now_ns
    post.emit(Pending(now_ns, post.symbol, order.state(), change_of(command), command.request))


def _is_less_eager(order: Order, price: int) -> bool:
    """Whether shares that are away could fill beyond this new limit."""
    if not price or not order.price:
        return price != 0
    return price < order.price if order.is_buy else price > order.price


def _amend(post: Post, order: Order, command: Replace) -> None:
    """A smaller size keeps the order's place. Any other change is a new order (Rule 126-AEMI)."""
    qty = max(order.filled, order.qty if command.qty is None else command.qty)
    price = order.price if command.price is None else command.price
    # A stop that has been elected does not come back.
    stop = order.stop if command.stop is None or not order.stop else command.stop
    display = _display(order, command)
    keeps_place = (
        qty <= order.qty
        and price == order.price
        and stop == order.stop
        and display == order.display
    )
    previous_name = order.name
    order.name = command.request or previous_name
    order.member.note_changed(previous_name)
    order.qty = qty
    if not order.is_live():
        note_closed(post, order)
    if command.memo is not None:
        order.memo = command.memo
    if keeps_place and order.is_live():
        post.rest(order, min(order.resting, order.round_lots()))
        note_resized(post, order)
    else:
        lift(post, order)
        order.set_price(price)
        order.stop = stop
        tick_sensitive.follow(post, order)
        order.display = display
        order.passed_over = None
        post.restamp(order)
    report_replaced(post, order, previous_name, keeps_place)
    if not keeps_place and order.is_live():
        place(post, order)
    elif order.here() != order.resting:
        post.waiting.append(order)
