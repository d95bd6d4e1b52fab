"""A request about a member's orders follows its own, and a symbol's open orders are bounded."""

import pytest

from exchange.engine import Engine
from exchange.model.commands import CancelAll, ForgetNames, NewOrder
from exchange.model.events import Accepted, Cancelled
from exchange.model.prices import QTY_MAX
from exchange.state.ledger import MEMBERS_MAX
from exchange.state.open_orders import orders_of, symbols_quoted
from exchange.trading.quotes.member_quotes import QUOTE_LEVELS_MAX
from exchange.trading.risk import OPEN_ORDERS_MAX
from random_flow import SYMBOL, RandomFlow, play
from work_count import growth


def venue_after(*lines):
    engine = Engine()
    for line in lines:
        engine.submit(line)
    return engine


def with_bids(count, *lines):
    """A has so many bids in XYZ."""
    engine = venue_after("symbol XYZ specialist=none", "symbol ABC specialist=none", *lines)
    for number in range(count):
        engine.submit(NewOrder(f"A{number}", "A", "buy", 100, 240_000 - number % 50 * 100, "XYZ"))
    return engine


def empty_mass_cancel(count):
    engine = with_bids(count, "member B")
    return lambda: engine.submit(CancelAll("B"))


def mass_cancel_among_symbols(count):
    engine = venue_after(*[f"symbol S{number}" for number in range(count)])
    engine.submit("order O by=B side=buy qty=100 price=24.00 symbol=S7")
    return lambda: engine.submit(CancelAll("B"))


def mass_cancel_of_the_other_side(count):
    engine = with_bids(count)
    return lambda: engine.submit(CancelAll("A", side="sell"))


def mass_cancel_of_another_symbol(count):
    engine = with_bids(count)
    return lambda: engine.submit(CancelAll("A", "ABC"))


def kill(count):
    engine = with_bids(count, "member B")
    return lambda: engine.submit("kill B")


def leave(count):
    engine = with_bids(count, "member FB role=broker")
    return lambda: engine.submit("leave by=FB symbol=XYZ")


def order_over_the_members_limit(count):
    engine = with_bids(count, f"member A open_orders_max={count}")
    return lambda: engine.submit(NewOrder("over", "A", "buy", 100, 240_000, "XYZ"))


def new_limit_for_a_member(count):
    engine = with_bids(count)
    return lambda: engine.submit("member A open_orders_max=5")


def reset_after_one_cancel(count):
    engine = with_bids(count)
    engine.submit(ForgetNames("A"))
    engine.submit("cancel A7 by=A")
    return lambda: engine.submit(ForgetNames("A"))


@pytest.mark.parametrize(
    "prepare",
    [
        empty_mass_cancel,
        mass_cancel_among_symbols,
        mass_cancel_of_the_other_side,
        mass_cancel_of_another_symbol,
        kill,
        leave,
        order_over_the_members_limit,
        new_limit_for_a_member,
        reset_after_one_cancel,
    ],
)
def test_a_request_ignores_what_it_does_not_touch(prepare):
    assert growth(prepare, 100) < 1.1


@pytest.mark.parametrize("kind", ["listed", "etf"])
@pytest.mark.parametrize("seed", range(4))
def test_a_members_orders_are_those_that_a_walk_of_the_symbol_finds(seed, kind):
    engine = Engine()
    for line in RandomFlow(engine, seed, kind, "SP").lines(300):
        list(play(engine, line))
        if post := engine.posts.get(SYMBOL):
            live = post.live_orders()
            assert post.open_count == len(live)
            for member in engine.ledger.members.values():
                assert orders_of(post, member) == [o for o in live if o.member is member]


def test_each_reset_frees_the_names_that_have_fallen_out_of_use_since_the_last():
    engine = with_bids(20)
    engine.submit(ForgetNames("A"))
    engine.submit("cancel A0 by=A request=C0")
    engine.submit("replace A1 by=A request=R1 qty=200")
    engine.submit("order refused by=A side=buy qty=0 symbol=XYZ")
    engine.submit(ForgetNames("A"))
    assert set(engine.ledger.members["A"].names) == {"R1", *(f"A{n}" for n in range(2, 20))}


def test_a_mass_cancel_goes_through_the_symbols_in_the_order_of_listing():
    engine = venue_after(*[f"symbol {symbol} specialist=none" for symbol in ("ZZ", "MM", "AA")])
    for name, symbol, side in [(1, "AA", "buy"), (2, "ZZ", "sell"), (3, "ZZ", "buy")]:
        price = "24.00" if side == "buy" else "26.00"
        engine.submit(f"order {name} by=A side={side} qty=100 price={price} symbol={symbol}")
    events = engine.submit(CancelAll("A"))
    assert [event.order.name for event in events if type(event) is Cancelled] == ["2", "3", "1"]


def test_a_peg_with_no_quote_yet_is_found_and_cancelled():
    engine = venue_after(
        "member T role=trader",
        *[f"symbol {symbol} kind=etf specialist=none" for symbol in ("ZZ", "MM", "AA")],
        "peg by=T to=nbbo qty=100 symbol=AA",
        "quote by=T bid=100@24.00 ask=100@26.00 symbol=ZZ",
    )
    trader = engine.ledger.members["T"]
    assert symbols_quoted(engine.posts, trader) == ["ZZ", "AA"]
    engine.submit(CancelAll("T"))
    assert symbols_quoted(engine.posts, trader) == []


def test_a_full_symbol_takes_no_order_that_could_rest():
    engine = with_bids(1)
    engine.posts["XYZ"].open_count = OPEN_ORDERS_MAX
    for keys in ("", "tif=gtc", "stop=26.00"):
        (refused,) = engine.submit(f"order O by=B side=buy qty=100 price=23.00 symbol=XYZ {keys}")
        assert refused.code == "limit" and "5000000 open orders" in refused.text
    engine.submit("order I by=B side=sell qty=100 price=24.00 tif=ioc symbol=XYZ")
    assert (
        type(engine.submit("order N by=B side=buy qty=100 price=23.00 symbol=XYZ")[0]) is Accepted
    )


def test_all_the_shares_open_in_a_symbol_fit_a_json_number():
    quote_levels = MEMBERS_MAX * 2 * QUOTE_LEVELS_MAX
    assert (OPEN_ORDERS_MAX + quote_levels) * QTY_MAX < 2**53
