"""What the specialist's desk foretells is what the pair-off then does."""

import pytest

from aemi import events
from exchange.day.pair_off_preview import next_deadline, preview_pair_off
from exchange.engine import Engine
from exchange.model.times import MINUTE, SECOND


@pytest.mark.parametrize(
    ("keys", "tif", "minutes", "due"),
    [
        ("state=preopen", "day", 0, "opening"),
        ("state=open", "close", 360, "close"),
        ("state=open kind=etf close=16:15", "cash_close", 360, "cash_close"),
    ],
)
def test_an_opening_and_the_closes(keys, tif, minutes, due):
    engine = Engine(calendar="exchange")
    for line in (
        "member SPEC role=specialist",
        f"symbol XYZ specialist=SPEC {keys}",
        "order S by=A side=sell qty=300 price=25.05",
        f"order B by=B side=buy qty=1000 tif={tif}",
    ):
        engine.submit(line)
    post, due_ns = engine.posts["XYZ"], engine.now_ns + minutes * MINUTE
    if minutes:
        engine.advance(due_ns - SECOND)
        assert next_deadline(post) == (due, due_ns)
        engine.advance(due_ns)
    assert post.state.due == due
    foretold = preview_pair_off(post)
    prints = [event for event in engine.submit("pair_off") if isinstance(event, events.Printed)]
    assert (foretold.paired, foretold.excess) == (300, 700)
    assert [(each.qty, each.price) for each in prints] == [(1_000, foretold.price)]
