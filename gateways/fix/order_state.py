"""An order's state, read once for all its reports."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from exchange.model.events import OrderState
from exchange.model.hot_types import fields_of
from exchange.model.terms import OrderStatus, OrderType, Side


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Reported:
    """Compiled code reads these attributes ten times as fast as those of an `OrderState`."""

    def __init__(self, state: OrderState) -> None:
        fields = fields_of(state)
        self.id: Final[i64] = fields[0]
        self.member: Final[str] = fields[1]
        self.name: Final[str] = fields[2]
        self.side: Final[Side] = fields[3]
        self.type: Final[OrderType] = fields[4]
        self.status: Final[OrderStatus] = fields[5]
        self.qty: Final[i64] = fields[6]
        self.price: Final[i64] = fields[7]
        self.filled: Final[i64] = fields[8]
        self.leaves: Final[i64] = fields[9]
        # The value of a specialist's exposure may need all 64 bits, with no sign.
        self.value: Final[int] = fields[10]
        self.memo: Final[bytes] = fields[11]
