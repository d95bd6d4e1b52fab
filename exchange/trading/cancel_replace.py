"""Cancels and replaces. One that needs shares back from an away market is pending until then."""

from exchange.model.commands import Cancel, CancelAll, Change, Replace
from exchange.model.events import Pending, TooLate
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.open_orders import remove_open_order
from exchange.state.post import Post
from exchange.trading.checks import check_name_unused, check_price, check_qty, check_round_lots
from exchange.trading.destabilizing import use_approval_if_needed
from exchange.trading.entry import check_size_and_price
from exchange.trading.order_lifecycle import (
    cancel_order,
    report_cancelled,
    report_replaced,
    take_off_book,
)
from exchange.trading.order_types import on_close, table, tick_sensitive
from exchange.trading.order_types.odd_lots import note_resized
from exchange.trading.placing import place
from exchange.trading.risk import check_risk


def cancel(post: Post, order: Order, command: Cancel) -> None:
    """Cancel the order. If it has shares away, the cancel is pending until they return."""
    request = command.request
    check_changeable(order, command.name, request)
    if order.held_in is not None or not post.state.auto_ex:
        _check_not_pairing(post, order)
        for rules in table.rules_of(order):
            rules.check_cancel(post, order, command.error)
    if request:
        post.ledger.register_name(order.member, request, order)
    cancel_order(post, order, "requested", request)
    if order.routed:
        _leave_pending(post, order, command)


def cancel_all(post: Post, command: CancelAll, orders: list[Order]) -> None:
    """Cancel the member's orders among `orders`, on the command's side, and stop its auto-quote.

    On-close orders that can no longer be cancelled stay.
    """
    post.pegs.pop(command.by, None)
    for order in orders:
        survives = on_close.survives_mass_cancel(post, order)
        is_on_side = command.side is None or order.is_buy == (command.side == "buy")
        if order.member.name == command.by and is_on_side and not survives:
            cancel_order(post, order, "killed" if order.member.is_killed else "requested")


def replace(post: Post, order: Order, command: Replace) -> None:
    """Check a replace and apply it, or leave it pending if it needs shares that are away."""
    request, new_qty, new_price = command.request, command.qty, command.price
    check_changeable(order, command.name, request)
    qty = order.qty if new_qty is None else new_qty
    price = order.price if new_price is None else new_price
    check_qty(qty)
    if price:
        check_price(price)
    if order.ending is not None or order.is_immediate():
        raise Refusal("too_late", f"Order {order.name} expires when its ISOs come back")
    _check_not_pairing(post, order)
    _check_new_terms(post, order, command, qty, price)
    if request:
        post.ledger.register_name(order.member, request, order)
    if order.routed and (qty < order.filled + order.routed or _is_less_aggressive(order, price)):
        take_off_book(post, order)
        _leave_pending(post, order, command)
    else:
        _apply_replace(post, order, command, qty, price)


def finish_pending_change(post: Post, order: Order) -> None:
    """Finish the cancel, expiry or replace that was waiting for the order's last ISO."""
    command = order.pending
    if order.ending is not None and order.filled < order.qty:
        report_cancelled(post, order, "")
        command = order.pending
    if command is None:
        return
    order.pending = None
    if isinstance(command, Replace) and order.is_live():
        qty = order.qty if command.qty is None else command.qty
        price = order.price if command.price is None else command.price
        _apply_replace(post, order, command, qty, price)
    else:
        now_ns = post.ledger.now_ns
        post.emit(
            TooLate(now_ns, post.symbol, order.state(), kind_of_change(command), command.request)
        )


def check_changeable(order: Order, name: str, request: str) -> None:
    """Refuse a cancel or replace if the order is done, or has another change pending.

    `name` must be the order's current ClOrdID. `request`, the change's own ClOrdID, must be unused.
    """
    if request:
        check_name_unused(order.member, request)
    if not order.is_live():
        raise Refusal("too_late", f"Order {name} is already {order.status()}")
    if order.pending is not None:
        raise Refusal(
            "pending", f"Order {name} has a {kind_of_change(order.pending)} pending; wait for it"
        )
    if name != order.name:
        raise Refusal("unknown_order", f"Order {name} has been replaced; name it as {order.name}")


def _check_not_pairing(post: Post, order: Order) -> None:
    if post.state.is_pairing and order.held_in is not post.queue.orders:
        raise Refusal(
            "wrong_time", "An order on the book cannot change during a pair-off (Rule 128B-AEMI)"
        )


def _check_new_terms(post: Post, order: Order, command: Replace, qty: int, price: int) -> None:
    """Check a replace against the table of order types, risk limits and the specialist's rules.

    The last check may use up a Floor Official's approval.
    """
    rows = table.rules_of(order, command)
    if rows:
        order.is_plain = False
    adds = qty > order.qty or price != order.price
    for rules in rows:
        rules.check_replaceable(post, order, command.error, adds)
    if order.specialist:
        check_round_lots(post, "This order", qty)
    check_size_and_price(post, rows, qty, price)
    for rules in rows:
        rules.check_replace(post, order, command, price)
    if not adds:
        return
    check_risk(post, order.member, order.is_buy, qty, price)
    for rules in rows:
        rules.check_added_interest(post, order, price)
    is_specialists_on_book = order.specialist and order.held_in is None
    if is_specialists_on_book and not table.type_rules_of(order).is_exempt_from_approval:
        order.approved = use_approval_if_needed(post, order.is_buy, qty - order.filled, price)


def kind_of_change(command: Cancel | Replace) -> Change:
    return "cancel" if isinstance(command, Cancel) else "replace"


def _leave_pending(post: Post, order: Order, command: Cancel | Replace) -> None:
    order.pending = command
    now_ns = post.ledger.now_ns
    post.emit(Pending(now_ns, post.symbol, order.state(), kind_of_change(command), command.request))


def _is_less_aggressive(order: Order, price: int) -> bool:
    """Whether `price` is a tighter limit than the order's, so that away shares could pass it."""
    if not price or not order.price:
        return price != 0
    return price < order.price if order.is_buy else price > order.price


def _apply_replace(post: Post, order: Order, command: Replace, qty: int, price: int) -> None:
    """Give the order its new size, price and other terms, and report the replace.

    A smaller size keeps the order's place. Any other change makes it a new order (Rule 126-AEMI).
    """
    qty = max(order.filled, qty)
    # A stop that has been elected does not come back.
    stop = order.stop if command.stop is None or not order.stop else command.stop
    display = order.display if command.display is None else command.display
    keeps_place = (
        qty <= order.qty
        and price == order.price
        and stop == order.stop
        and display == order.display
    )
    previous_name = order.name
    order.name = command.request or previous_name
    order.member.note_name_changed(previous_name)
    order.qty = qty
    if not order.is_live():
        remove_open_order(post, order)
    if command.memo is not None:
        order.memo = command.memo
    if keeps_place and order.is_live():
        post.set_resting(order, min(order.resting, order.round_lot_shares()))
        note_resized(post, order)
    else:
        take_off_book(post, order)
        order.set_price(price)
        order.stop = stop
        tick_sensitive.update_indexes(post, order)
        order.display = display
        order.passed_over = None
        post.restamp(order)
    report_replaced(post, order, previous_name, keeps_place)
    if not keeps_place and order.is_live():
        place(post, order)
    elif order.shares_here() != order.resting:
        post.waiting.append(order)
