"""`exchange.Venue`, as a notebook uses it."""

import doctest
import re
from datetime import datetime
from decimal import Decimal

import pytest

from aemi import Events, NewOrder, Venue, events, play
from command_line import REPOSITORY


@pytest.fixture
def venue():
    venue = Venue()
    venue.submit("symbol XYZ last=25.00 specialist=none")
    return venue


def test_the_sessions_in_the_docs():
    page = (REPOSITORY / "docs/python.md").read_text()
    text = "\n".join(re.findall(r"^```pycon\n(.*?)^```", page, re.M | re.S))
    session = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(session)
    assert attempted and not failed


@pytest.mark.parametrize("price", [25.1, "25.10", "$25.10", Decimal("25.1")])
def test_a_price_is_written_in_dollars(venue, price):
    accepted = venue.submit("order B by=ME side=buy", qty=100, price=price, stop=None)[0]
    assert accepted.order.price == 251_000


def test_dollars_in_a_command_are_not_taken_for_ten_thousandths(venue):
    with pytest.raises(TypeError, match="ten-thousandths"):
        venue.submit(NewOrder("B", "ME", "buy", 100, 25.0))


@pytest.mark.parametrize(
    ("line", "cause"),
    [("wiat 5", "did you mean 'wait'"), ("at noon", "as 15:40:00"), ("wait", "wait 2.5")],
)
def test_no_line_is_applied_if_one_cannot_be_read(venue, line, cause):
    with pytest.raises(ValueError, match=cause):
        venue.submit(f"order B by=ME side=buy qty=100 price=25\n{line}")
    assert venue.submit("status B")[0].code == "unknown_order"


def test_the_clock_moves_only_forward():
    venue = Venue(start=datetime(2026, 3, 20, 9, 25))
    venue.wait(0.1 + 0.2)
    assert f"{venue.now:%F %T.%f %Z}" == "2026-03-20 09:25:00.300000 EDT"
    with pytest.raises(ValueError, match="cannot go back from 2026-03-20 09:25"):
        venue.submit("at 9:00")


def test_a_long_account_is_shortened_but_printed_whole(venue):
    log = Events()
    for number in range(100):
        log += venue.submit(f"order <b>{number} by=ME side=buy qty=100 price=25")
    log = (log[:5] + log[5:]).of(events.Accepted)
    assert (len(repr(log).splitlines()), len(str(log).splitlines())) == (61, 100)
    assert "order &lt;b&gt;99 " in log._repr_html_()
    assert repr(log[:0]) == "Nothing happened"


def test_every_kind_of_event_makes_a_row():
    for path in sorted((REPOSITORY / "config/scenarios").glob("[df]*/*.scenario")):
        for row in play(path.read_text()).events.rows():
            assert row["words"] and row["time"].tzinfo


LINES = """
symbol XYZ last=10.00 specialist=none
market NYSE respond=silent latency=0.5
away_quote NYSE ask=300@10.00
market NYSE respond=fill
order B by=C1 side=buy qty=300 price=10.00
wait 1
"""


@pytest.mark.parametrize("run", [lambda text: Venue().submit(text), lambda text: play(text).events])
def test_declaring_again_keeps_the_keys_that_are_left_out(run):
    sent, returned = run(LINES).of(events.IsoSent, events.IsoReturned)
    assert (returned.time_ns - sent.time_ns, returned.filled) == (500_000_000, 300)
