"""Where a tick-sensitive order rests after a midpoint trade, and after a fault."""

import pytest

from audited import fault
from exchange.engine import Engine
from exchange.model.events import Filled, Published
from random_flow import play


def played(engine, lines):
    return [(engine.now_ns, *entry) for line in lines for entry in play(engine, line)]


@pytest.mark.parametrize(
    ("last", "side", "quote"),
    [("25.00", "sell_plus", (250_000, 250_200)), ("25.03", "buy_minus", (250_100, 250_300))],
)
def test_no_order_is_displayed_between_ticks(last, side, quote):
    entries = played(
        Engine(),
        [
            f"symbol XYZ rules=price_time specialist=none last={last}",
            "order B by=C side=buy qty=100 price=25.00",
            "order S by=C side=sell qty=100 price=25.03",
            "order M by=C side=buy qty=100 peg=midpoint",
            "order T by=D side=sell qty=100",
            f"order U by=D side={side} qty=100",
        ],
    )
    [published] = [event for event in entries[-1][2] if type(event) is Published]
    assert (published.bid, published.ask) == quote


@pytest.mark.parametrize("rules", ["aemi", "price_time"])
@pytest.mark.parametrize("first", ["fault", "ex_date dividend=0.01"])
def test_an_order_that_is_placed_again_keeps_its_time_through_a_fault(rules, first):
    engine = Engine()
    entries = played(
        engine,
        [
            f"symbol XYZ rules={rules} specialist=none last=25.00",
            "order A by=C side=buy_minus qty=100 price=26.00",
            "order B by=C side=buy qty=100 price=24.99",
            "halt",
        ],
    )
    if first == "fault":
        fault(engine, entries)
    else:
        entries += played(engine, [first])
    fault(engine, entries)
    *_, (_, _, caused) = played(engine, ["resume", "order S by=D side=sell qty=100"])
    assert [event.order.name for event in caused if type(event) is Filled] == ["S", "A"]
