"""A data folder with price-time orders, in format version 2, opens in every later release.

`version2_price_time` must not be changed or made again. It was written by `JournaledExchange`, with
the symbol XYZ under price-time rules and a tick of 0.05. These lines came before its snapshot:

    order B by=C1 side=buy qty=100 price=24.95 post_only=true
    order I by=C2 side=sell qty=1000 price=25.10 display=100 tif=gtd expires=15:00:00
    order M by=C3 side=sell qty=50 peg=midpoint
    order T by=C4 side=buy qty=80 price=25.10 min_qty=80

These follow it in the journal, and are replayed:

    order P by=C3 side=buy qty=200 peg=primary offset=-0.05
    order N by=C3 side=buy qty=10 peg=midpoint
    replace I expires=14:00:00
"""

import shutil

from exchange.model import events
from journaled_exchange import JournaledExchange
from memory_exchange import SECOND, START_NS
from samples import SAMPLES

SYMBOL = {"name": "XYZ", "rules": "price_time", "tick": "0.05", "specialist": "none"}


def test_its_orders_keep_their_terms(tmp_path, cleanup):
    folder = shutil.copytree(SAMPLES / "version2_price_time", tmp_path / "data")
    exchange = JournaledExchange(folder, START_NS + SECOND, symbols=[SYMBOL]).start()
    cleanup.callback(exchange.kill)
    assert exchange.diverged_symbols == {}
    [book] = exchange.command("show_book")
    assert (book.bid, book.ask) == (((100, 249_500), (200, 249_000)), ((70, 251_000),))

    caused = exchange.command("order S by=C5 side=sell qty=110 price=24.95")
    prints = [(event.qty, event.price) for event in caused if type(event) is events.Printed]
    assert prints == [(10, 250_250), (100, 249_500)]
    exchange.restart(down_s=4 * 3_600)
    assert [event.order.name for event in exchange.recorded(events.Cancelled)] == ["I"]
