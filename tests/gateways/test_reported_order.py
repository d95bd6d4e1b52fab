"""`ReportedOrder` unpacks an `OrderState` in order, so the two must list the same fields."""

from msgspec.structs import asdict

from exchange.model.events import OrderState
from gateways.fix.order_state import ReportedOrder


def test_each_attribute_is_the_field_of_that_name():
    fields = {
        "id": 1,
        "member": "FIRM1",
        "name": "B1",
        "side": "buy",
        "type": "regular",
        "status": "partial",
        "qty": 500,
        "price": 250_000,
        "filled": 200,
        "leaves": 300,
        "value": 2**63,
        "memo": b"\x00",
    }
    state = OrderState(**fields)
    order = ReportedOrder(state)
    assert {name: getattr(order, name) for name in asdict(state)} == fields
