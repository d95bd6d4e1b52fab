"""An order's state, unpacked once for all the reports of one event."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from exchange.model.events import OrderState
from exchange.model.hot_types import fields_of
from exchange.model.terms import OrderStatus, OrderType, Side


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class ReportedOrder:
    """A copy of an `OrderState` whose attributes compiled code reads ten times as fast."""

    def __init__(self, state: OrderState) -> None:
        # In the order of the fields of `OrderState`.
        (
            order_id,
            member,
            name,
            side,
            order_type,
            status,
            qty,
            price,
            filled,
            leaves,
            value,
            memo,
        ) = fields_of(state)
        self.id: Final[i64] = order_id
        self.member: Final[str] = member
        self.name: Final[str] = name
        self.side: Final[Side] = side
        self.type: Final[OrderType] = order_type
        self.status: Final[OrderStatus] = status
        self.qty: Final[i64] = qty
        self.price: Final[i64] = price
        self.filled: Final[i64] = filled
        self.leaves: Final[i64] = leaves
        # The value of a specialist's exposure may need all 64 bits, with no sign.
        self.value: Final[int] = value
        self.memo: Final[bytes] = memo
