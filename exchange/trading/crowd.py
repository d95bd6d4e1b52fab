"""Entering and leaving a symbol's crowd. Brokers and traders stand in it until they leave."""

from exchange.model.commands import Enter, Leave
from exchange.model.orders import Member, Order
from exchange.model.refusal import Refusal
from exchange.state.open_orders import orders_of
from exchange.state.post import Post
from exchange.trading.checks import check_unused
from exchange.trading.order_lifecycle import accept, end, lift, report_replaced
from exchange.trading.order_types.percentage import check_percentage
from exchange.trading.order_types.tick_sensitive import catch_up
from exchange.trading.placing import place
from exchange.trading.quotes.member_quotes import withdraw
from exchange.trading.risk import check_not_killed
from exchange.trading.roles import check_in_crowd


def enter(post: Post, command: Enter) -> None:
    post.absent.discard(_floor_member(post, command.by).name)


def leave(post: Post, command: Leave) -> None:
    member = _floor_member(post, command.by)
    check_in_crowd(post, member)
    orders = [order for order in orders_of(post, member) if order.crowd and order.type != "quote"]
    how = "pass" if command.to else command.orders
    heir = _heir(post, member, command.to) if how == "pass" else member
    for order in orders if how != "cancel" else []:
        if order.routed or order.type == "cross":
            raise Refusal("pending", f"Order {order.name} is in a cross or away; wait for it")
        if how == "pass":
            check_unused(heir, order.name)
        elif how == "percentage":
            is_plain = order.tif == "day" and not order.stop
            check_percentage(post, order.qty, order.price, is_plain, order.customer)
    post.absent.add(member.name)
    withdraw(post, member)
    for order in orders:
        if how == "cancel":
            end(post, order, "left_crowd")
        elif how == "pass":
            _pass(post, order, heir)
        else:
            _leave_with_specialist(post, order, how == "percentage")


def _floor_member(post: Post, name: str) -> Member:
    member = post.ledger.member(name)
    if member.role != "broker" and member.role != "trader":
        raise Refusal(
            "not_permitted", "The crowd is of Floor Brokers and Registered Traders (Rule 1A-AEMI)"
        )
    return member


def _heir(post: Post, member: Member, name: str) -> Member:
    heir = post.ledger.members.get(name)
    if heir is None or heir is member or heir.role != "broker":
        raise Refusal("invalid", "Crowd orders are passed to= another Floor Broker")
    check_in_crowd(post, heir)
    check_not_killed(heir)
    return heir


def _pass(post: Post, order: Order, heir: Member) -> None:
    """What is left becomes a new order of the other broker's, with the same name."""
    passed = post.new_order(heir, order.name, order.side, order.here(), order.price)
    passed.tif = order.tif
    passed.stop = order.stop
    passed.display = order.display
    passed.customer = order.customer
    passed.tick_sensitive = order.tick_sensitive
    passed.do_not_reduce = order.do_not_reduce
    passed.crowd = True
    end(post, order, "left_crowd")
    post.ledger.name(heir, passed.name, passed)
    accept(post, passed)
    place(post, passed)


def _leave_with_specialist(post: Post, order: Order, as_percentage: bool) -> None:
    lift(post, order)
    catch_up(post, order)
    order.crowd = False
    order.display = 0
    if as_percentage:
        order.type = "percentage"
    post.restamp(order)
    report_replaced(post, order, order.name, False)
    place(post, order)
