"""Cancels and replaces, which take effect at once or are pending.

Every cancel that somebody asks for ends in `_cancel_or_queue`, whether it names one order or comes
from a mass cancel, a kill switch, a withdrawn quote or a member's leaving the crowd. The exchange's
own cancels, such as an expiry, go straight to `order_lifecycle.cancel_order`.

A change is pending for one of two reasons. During a pair-off or a pause it waits in the message
queue, and the order trades meanwhile. If it needs shares that are at an away market, the order
stops trading here, and the change is finished when the last ISO comes back.

What must stay true:

- No on-close order is cancelled after its deadline, whoever asks.
- Each `Pending` event is followed by one `Cancelled`, `Replaced` or `TooLate`.
"""

from exchange.model.commands import Cancel, Replace
from exchange.model.events import Pending, TooLate
from exchange.model.memos import restate_memo
from exchange.model.orders import Order
from exchange.model.prices import QTY_MAX
from exchange.model.refusal import Refusal
from exchange.model.terms import Ending
from exchange.state.holdings import QueuedChange, kind_of_change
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
from exchange.trading.order_types import table, tick_sensitive
from exchange.trading.order_types.odd_lots import note_resized
from exchange.trading.placing import place
from exchange.trading.risk import check_risk


def cancel(post: Post, order: Order, command: Cancel) -> None:
    """Cancel the order that the command names, or leave the cancel pending."""
    request = command.request
    _check_changeable(order, command.name, request)
    if order.held_in is not None:
        _check_cancellable(post, order, command.error)
    if request:
        post.ledger.register_name(order.member, request, order)
    _cancel_or_queue(post, order, "requested", command)


def cancel_each(post: Post, orders: list[Order], reason: Ending) -> None:
    """Cancel several of a member's orders, but for those whose deadline has passed."""
    for order in orders:
        if order.is_live() and order.ending is None and is_cancellable(post, order):
            _cancel_or_queue(post, order, reason, None)


def is_cancellable(post: Post, order: Order) -> bool:
    """Whether the order may be cancelled now, other than to correct an error."""
    try:
        _check_cancellable(post, order, False)
    except Refusal:
        return False
    return True


def is_queueing(post: Post) -> bool:
    """Whether a pair-off or a pause is under way, so that changes to the book must wait."""
    return post.state.is_pairing or post.queue.is_paused


def replace(post: Post, order: Order, command: Replace) -> None:
    """Check a replace, and apply it or leave it pending."""
    request = command.request
    _check_changeable(order, command.name, request)
    is_queued = _must_queue(post, order)
    _check_new_terms(post, order, command, not is_queued)
    if request:
        post.ledger.register_name(order.member, request, order)
    if is_queued:
        _queue(post, order, command, "requested")
    else:
        _replace_or_wait_for_isos(post, order, command, None)


def take_queued_changes(post: Post) -> list[QueuedChange]:
    """Remove the cancels and replaces from the message queue, and return them, oldest first."""
    changes = list(post.queue.changes.values())
    post.queue.changes.clear()
    return changes


def apply_queued_change(post: Post, change: QueuedChange) -> None:
    """Apply a change that has waited in the message queue, or report that it is too late."""
    order, command = change.order, change.command
    was_reported, order.is_change_queued = order.is_change_queued, False
    if not order.is_live():
        # A quote level that was withdrawn brings no emergency quote, even if it was filled first.
        order.ending = order.ending or change.reason
        if was_reported:
            _report_too_late(post, order, command)
    elif isinstance(command, Cancel):
        _cancel_now(post, order, change.reason, command)
    else:
        try:
            _check_new_terms(post, order, command, True)
        except Refusal:
            _report_too_late(post, order, command)
            return
        _replace_or_wait_for_isos(post, order, command, change)


def finish_pending_change(post: Post, order: Order) -> None:
    """Finish the cancel, expiry or replace that was waiting for the order's last ISO."""
    if order.ending is not None and order.filled < order.qty:
        report_cancelled(post, order, "")
    command = order.pending
    if command is None or order.is_change_queued:
        return
    if isinstance(command, Replace) and order.is_live():
        _apply_replace(post, order, command, None)
    else:
        _report_too_late(post, order, command)


def too_late_refusal(order: Order, name: str) -> Refusal:
    """Return the refusal of a change to an order that is no longer live."""
    ending = "expired" if order.is_expired() else order.status()
    return Refusal("too_late", f"Order {name} is already {ending}")


def _check_changeable(order: Order, name: str, request: str) -> None:
    """Refuse a cancel or replace if the order is done, or has another change pending.

    `name` must be the order's current ClOrdID. `request`, the change's own ClOrdID, must be unused.
    """
    if request:
        check_name_unused(order.member, request)
    if not order.is_live():
        raise too_late_refusal(order, name)
    if order.pending is not None:
        raise Refusal(
            "pending", f"Order {name} has a {kind_of_change(order.pending)} pending; wait for it"
        )
    if name != order.name:
        raise Refusal("unknown_order", f"Order {name} has been replaced; name it as {order.name}")


def _check_cancellable(post: Post, order: Order, is_error: bool) -> None:
    for rules in table.rules_of(order):
        rules.check_cancel(post, order, is_error)


def _must_queue(post: Post, order: Order) -> bool:
    """Whether a change to the order must wait. One in a pair-off's own queue changes at once."""
    if post.state.is_pairing:
        return order.held_in is not post.queue.orders
    return post.queue.is_paused


def _cancel_or_queue(post: Post, order: Order, reason: Ending, command: Cancel | None) -> None:
    """Cancel the order, or queue the cancel. `command` is None if no request names the order."""
    if _must_queue(post, order):
        _queue(post, order, command or Cancel(order.name), reason)
    else:
        _cancel_now(post, order, reason, command)


def _cancel_now(post: Post, order: Order, reason: Ending, command: Cancel | None) -> None:
    """Cancel the order. If it has shares away, the cancel is pending until they return."""
    cancel_order(post, order, reason, "" if command is None else command.request)
    if order.routed and order.pending is None:
        _leave_pending(post, order, command or Cancel(order.name))


def _queue(post: Post, order: Order, command: Cancel | Replace, reason: Ending) -> None:
    """Put a change in the message queue, and report it as pending unless another one is."""
    ledger = post.ledger
    post.queue.add_change(QueuedChange(order, command, reason, ledger.next_stamp(), ledger.now_ns))
    if order.pending is None:
        order.is_change_queued = True
        _leave_pending(post, order, command)


def _check_new_terms(post: Post, order: Order, command: Replace, uses_approval: bool) -> None:
    """Check a replace against the table of order types, risk limits and the specialist's rules.

    A replace that has been queued is checked again, but not against the deadlines, which it met
    when it was sent. With `uses_approval`, the last check may use up a Floor Official's approval.
    """
    qty, price = _new_qty_and_price(order, command)
    check_qty(qty)
    if price:
        check_price(post, price)
    if order.ending is not None or order.is_immediate():
        raise Refusal("too_late", f"Order {order.name} expires when its ISOs come back")
    rows = table.rules_of(order, command)
    if rows:
        order.is_plain = False
    adds = qty > order.qty or price != order.price
    for rules in rows if order.pending is None else []:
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
    may_aggress = uses_approval and order.specialist and order.held_in is None
    if may_aggress and not table.type_rules_of(order).is_exempt_from_approval:
        order.approved = use_approval_if_needed(post, order.side, qty - order.filled, price)


def _new_qty_and_price(order: Order, command: Replace) -> tuple[int, int]:
    qty, price = command.qty, command.price
    return order.qty if qty is None else qty, order.price if price is None else price


def _replace_or_wait_for_isos(
    post: Post, order: Order, command: Replace, queued: QueuedChange | None
) -> None:
    """Apply a replace, or leave it pending if shares that are away could fill beyond its terms."""
    qty, price = _new_qty_and_price(order, command)
    if order.routed and (qty < order.filled + order.routed or _is_less_aggressive(order, price)):
        take_off_book(post, order)
        if order.pending is None:
            _leave_pending(post, order, command)
    else:
        _apply_replace(post, order, command, queued)


def _report_too_late(post: Post, order: Order, command: Cancel | Replace) -> None:
    order.pending = None
    now_ns = post.ledger.now_ns
    change, is_expired = kind_of_change(command), order.is_expired()
    post.emit(TooLate(now_ns, post.symbol, order.state(), change, command.request, is_expired))


def _leave_pending(post: Post, order: Order, command: Cancel | Replace) -> None:
    order.pending = command
    now_ns = post.ledger.now_ns
    post.emit(Pending(now_ns, post.symbol, order.state(), kind_of_change(command), command.request))


def _is_less_aggressive(order: Order, price: int) -> bool:
    """Whether `price` is a tighter limit than the order's, so that away shares could pass it."""
    if not price or not order.price:
        return price != 0
    return price < order.price if order.is_buy else price > order.price


def _apply_replace(post: Post, order: Order, command: Replace, queued: QueuedChange | None) -> None:
    """Give the order its new size, price and other terms, and report the replace.

    A smaller size or display keeps the order's place. Any other change makes it a new order (Rule
    126-AEMI), whose time is that at which the replace arrived, even if it was `queued`.
    """
    order.pending = None
    qty, price = _new_qty_and_price(order, command)
    qty = max(order.filled, qty)
    # A stop that has been elected does not come back.
    stop = order.stop if command.stop is None or not order.stop else command.stop
    display = order.display if command.display is None else command.display
    keeps_place = (
        qty <= order.qty
        and price == order.price
        and stop == order.stop
        and (display or QTY_MAX) <= (order.display or QTY_MAX)
    )
    rows = table.rules_of(order)
    for rules in rows:
        keeps_place = keeps_place and rules.keeps_place(order, command)
    previous_name = order.name
    order.name = command.request or previous_name
    order.member.note_name_changed(previous_name)
    order.qty = qty
    if not order.is_live():
        remove_open_order(post, order)
    for rules in rows:
        rules.replace_terms(post, order, command)
    if command.memo is not None:
        order.memo = command.memo
    if keeps_place and order.is_live():
        post.set_resting(order, min(order.resting, order.round_lot_shares()))
        post.reduce_display(order, display)
        note_resized(post, order)
    else:
        take_off_book(post, order)
        order.set_price(price)
        order.stop = stop
        tick_sensitive.update_indexes(post, order)
        order.display = display
        order.passed_over = None
        post.sweeps.pop(order.id, None)
        post.restamp(order)
        if queued is not None:
            order.stamp, order.arrived_ns = queued.stamp, queued.arrived_ns
    if command.memo is None and order.memo:
        restate_memo(order)
    report_replaced(post, order, previous_name, keeps_place)
    if not keeps_place and order.is_live():
        place(post, order)
    elif order.shares_here() != order.resting:
        post.waiting.append(order)
