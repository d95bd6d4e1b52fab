"""The growth benchmark's rows for the price-time rule set: its own orders, and its big jobs."""

from functools import partial

from growth_market import PRICE_TIME, Row

BUY = "order O{n} by=A side=buy qty=100"
SELL = "order P{n} by=B side=sell qty=100"
RESTING = f"{BUY} price=99.90"
TRADE = f"{BUY} price=100.10"
CANCEL = "cancel O{n} by=A"
WIDE_AWAY = "away_quote NYSE bid=500@90.00 ask=500@900.00"
BIG_BUY = "order BIG by=A side=buy qty=999999999"

row = partial(Row, rules=PRICE_TIME)
empty = partial(row, has_book=False)
big = partial(empty, job="linear")

ROWS = [
    row("a limit order joins the best bid", RESTING, "filed"),
    row("a limit order trades", TRADE, "printed"),
    row("a market order", BUY, "printed"),
    row("an IOC order", f"{TRADE} tif=ioc", "printed"),
    row("a fill-or-kill order", f"{TRADE} tif=fok", "printed"),
    row("`cancel`", CANCEL, "cancelled", RESTING),
    row("`replace`", "replace O{n} by=A price=99.89", "replaced", RESTING),
    row("a post-only order rests", f"{RESTING} post_only=true", "filed"),
    row("a post-only order is cancelled", f"{TRADE} post_only=true", "cancelled"),
    row("an iceberg rests", f"{RESTING} display=10", "filed"),
    row("an iceberg is refreshed", TRADE, "printed", f"{SELL} price=100.05 display=10"),
    row("a minimum quantity trades", f"{TRADE} min_qty=100", "printed"),
    row(
        "a minimum quantity is not met",
        "order O{n} by=A side=buy qty=999999999 price=100.10 min_qty=999999999",
        "cancelled",
    ),
    row("a good-till-date order", f"{RESTING} tif=gtd expires=15:00:00", "filed"),
    row(
        "timer: `expiry`",
        "wait 60",
        "cancelled",
        f"{RESTING} tif=gtd expires=10:{{n:02}}:30",
    ),
    row("a primary peg", f"{BUY} peg=primary", "pegged", after=CANCEL),
    row("a market peg trades", f"{BUY} peg=market", "printed"),
    row("an order meets a midpoint peg", TRADE, "printed", f"{SELL} peg=midpoint"),
    row("a new best bid moves no peg", f"{BUY} price=99.95", "published", after=CANCEL),
    row(
        "a new best bid moves one peg",
        f"{BUY} price=99.95",
        "pegged",
        after=CANCEL,
        first="order PEG by=B side=buy qty=100 peg=primary",
    ),
    row(
        "an away quote moves no peg",
        "away_quote NYSE bid=500@99.95 ask=500@100.05",
        "away_quoted",
        after="away_quote NYSE bid=500@99.00 ask=500@101.00",
    ),
    empty(
        "a bid comes behind many pegs that follow the offer",
        f"{BUY} price=1.00",
        "filed",
        after=CANCEL,
        first="order S by=B side=sell qty=100 price=200.00; order L by=B side=buy qty=1 price=1.00;"
        "order G by=B side=buy qty=1 peg=primary",
        each="order G{n} by=B side=buy qty=100 peg=market offset=-{above}",
    ),
    row(
        "an order meets its member's own",
        TRADE,
        "cancelled",
        "order P{n} by=A side=sell qty=100 price=100.05",
        first="member A self_trade=cancel_oldest",
    ),
    big(
        "many pegs move",
        "away_quote NYSE bid=500@91.00 ask=500@900.00",
        "pegged",
        first=WIDE_AWAY,
        each=f"{BUY} peg=primary; order M{{n}} by=A side=buy qty=100 peg=midpoint",
    ),
    big(
        "a market peg takes many prices",
        f"{BIG_BUY} peg=market",
        "printed",
        each=f"{SELL} price={{above}}",
    ),
    big(
        "an order takes many icebergs",
        "order BIG by=A side=buy qty=999999999 price=100.01",
        "printed",
        each="order P{n} by=B side=sell qty=999999999 price=100.01 display={lots}",
    ),
    big(
        "a minimum quantity is sought at many prices",
        f"{BIG_BUY} min_qty=999999999",
        "cancelled",
        each=f"{SELL} price={{above}}",
    ),
    big(
        "many orders expire",
        "at 11:00",
        "cancelled",
        each=f"{RESTING} tif=gtd expires=11:00:00",
    ),
    big(
        "a reopening",
        "resume",
        "printed",
        first=f"{WIDE_AWAY}; halt",
        each=f"{BUY} peg=midpoint; {SELL} price={{below}} display=10",
    ),
    big(
        "a close",
        "at 16:00",
        "printed",
        each=f"{BUY} tif=close; {SELL} price={{above}}",
    ),
]
