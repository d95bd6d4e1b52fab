"""Writes a sample journal: `PYTHONPATH=tests/support python THIS_FILE NEW_FOLDER`.

A sample stands for the journals that users have, so it is made once for each format, and never
made again to let a test pass.
"""

import sys
from pathlib import Path

from fix_member import FIX44
from journaled_exchange import JournaledExchange
from random_flow import BROKERS, MARKETS, TRADERS, RandomFlow

SYMBOLS = [
    {"name": "XYZ", "last": "25.00", "specialist": "none"},
    {"name": "ETF", "last": "25.00", "specialist": "SP", "kind": "etf"},
    {"name": "OLD", "last": "25.00", "specialist": "auto", "rules": "autoex2004"},
]
ROLES = {"specialist": ["SP"], "broker": BROKERS, "trader": TRADERS, "off_floor": ["FIRM"]}


def make(folder):
    exchange = JournaledExchange(
        folder,
        journal={"segment_mb": 0.016},
        symbols=SYMBOLS,
        members=[{"name": name, "role": role} for role, names in ROLES.items() for name in names],
        markets=[{"name": name, "respond": "manual"} for name in MARKETS],
    ).start()
    firm = exchange.member("FIRM", FIX44)
    firm.enter("S1", "sell", 300, "25.02", "59=1")
    for symbol in SYMBOLS[1:]:
        flow = RandomFlow(exchange.engine, 1, "etf", symbol["specialist"], symbol["name"])
        for line in (flow.line() for _ in range(30)):
            if not line.startswith("wait"):
                exchange.command(line)
        exchange.wait(0.1)
    exchange.terminate()

    # What follows the last snapshot is replayed, so it keeps to rules that will not change.
    exchange.start()
    firm.log_on()
    exchange.command(
        "order S2 by=OTHER symbol=XYZ side=sell qty=200 price=25.02 tif=gtc",
        "order B1 by=BUYER symbol=XYZ side=buy qty=100 price=25.02",
    )
    exchange.kill()


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    make(Path(sys.argv[1]))
