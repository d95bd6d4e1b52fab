"""A broker's split of one crowd order among its customers (Rule 128B-AEMI)."""

from exchange.book.parity_arithmetic import allocate_by_wheel
from exchange.model.commands import Split
from exchange.model.events import FillsSplit
from exchange.model.orders import Order
from exchange.model.prices import round_down
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_qty


def split(post: Post, order: Order, command: Split) -> None:
    """Divide a crowd order's fills that are not yet split among the broker's customers.

    A split that comes after `split_time` is marked as late, and still stands.
    """
    if order.id not in post.today.unsplit:
        text = f"{order.name} has no fill as a crowd order that is not split yet (Rule 128B-AEMI)"
        raise Refusal("invalid", text)
    qty, since_ns = post.today.unsplit[order.id]
    wanted = dict(command.customers)
    for size in wanted.values():
        check_qty(size)
    if sum(wanted.values()) < qty or len(wanted) < len(command.customers):
        raise Refusal("quantity", f"List each customer once, with room for all {qty} shares")
    del post.today.unsplit[order.id]
    shares = dict(zip(wanted, _divide(command.method, list(wanted.values()), qty, post.lot)))
    now_ns = post.ledger.now_ns
    is_late = now_ns - since_ns > post.settings.split_time_ns
    post.emit(FillsSplit(now_ns, post.symbol, order.state(), shares, is_late))


def _divide(method: str, sizes: list[int], qty: int, lot: int) -> list[int]:
    """Return each customer's part of `qty`, given the sizes of their orders, oldest first.

    "oldest" fills each order in turn, and "even" gives each a round lot in turn. "pro_rata" rounds
    down to round lots, and gives out the lots left over in turn from the oldest.
    """
    if method == "oldest":
        given, _ = allocate_by_wheel(sizes, qty, qty)
        return given
    total_size = sum(sizes)
    pro_rata = [
        round_down(qty * size // total_size, lot) if method == "pro_rata" else 0 for size in sizes
    ]
    rest, _ = allocate_by_wheel(
        [size - got for size, got in zip(sizes, pro_rata)], qty - sum(pro_rata), lot
    )
    return [got + more for got, more in zip(pro_rata, rest)]
