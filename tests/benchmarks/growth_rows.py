"""The growth benchmark's rows: each command, order and timer, and then the big jobs."""

from functools import partial

import growth_rows_price_time
from growth_market import AEMI, OF_2004, SYMBOL, Row

from exchange.day.calendar import day_at
from exchange.model.commands import Confirm, Delist, ForgetNames, Reject, Restate, RingBell, Timer

ETF = "kind=etf close=16:15"
PREOPEN = "state=preopen"
BUY = "order O{n} by=A side=buy qty=100"
SELL = "order P{n} by=B side=sell qty=100"
RESTING = f"{BUY} price=99.90"
TRADE = f"{BUY} price=100.10"
LOCKED = f"{BUY} price=100.00; {SELL} price=100.00"
BROKERS = "order O{n} by=FB side=buy qty=1000"
AUCTION = "auction O{n} by=FB side=buy qty=500 price=100.00"
BETTER_AWAY = "away_quote NYSE bid=500@99.00 ask=100@100.05"
WIDE_AWAY = "away_quote NYSE bid=500@99.00 ask=500@101.00"
# Under the rules of 2004, a broker's marketable order is held by the specialist.
HELD = "order O{n} by=FB side=buy qty=100 price=100.10"
MANY_HELD = "order H{n} by=FB side=buy qty=100"
TRADES = "order TB{n} by=A side=buy qty=100; order TS{n} by=B side=sell qty=100"

aemi = partial(Row, rules=AEMI)
of_2004 = partial(Row, rules=OF_2004)
linear = partial(Row, job="linear")
big = partial(Row, job="linear", has_book=False, settings="tolerances=false")


def timer(kind):
    return lambda engine: Timer(kind, SYMBOL)


def next_day(engine):
    engine.ledger.now_ns = engine.ledger.day.ends_ns
    return day_at("exchange", engine.now_ns)


ORDERS = [
    Row("a limit order joins the best bid", RESTING, "filed"),
    Row("a limit order rests far away", f"{BUY} price=50.00 tif=gtc", "filed"),
    Row("a limit order trades", TRADE, "printed"),
    Row("a limit order trades in an ETF", TRADE, "printed", settings=ETF),
    Row("a market order", BUY, "printed"),
    Row("a trade moves the tick", BUY, "printed", before=SELL),
    Row("an IOC order", f"{TRADE} tif=ioc", "printed"),
    Row("a fill-or-kill order", f"{TRADE} tif=fok", "printed"),
    Row("a short sale", "order O{n} by=A side=short qty=100 price=100.10", "filed"),
    Row("an exempt short sale", "order O{n} by=A side=short_exempt qty=100", "printed"),
    Row("a buy minus", "order O{n} by=A side=buy_minus qty=100 price=99.90", "filed"),
    Row("a sell plus", "order O{n} by=A side=sell_plus qty=100 price=100.10", "filed"),
    Row("an odd lot", "order O{n} by=A side=buy qty=10 price=99.90", "accepted"),
    Row("a trade elects an odd lot", TRADE, "printed", "order L{n} by=B side=buy qty=10"),
    Row("a mixed lot", "order O{n} by=A side=buy qty=150", "printed"),
    Row("a stop order", f"{BUY} stop=100.50", "accepted"),
    Row("a stop limit order", f"{BUY} stop=100.50 price=100.60", "accepted"),
    aemi(
        "a trade elects a stop",
        TRADE,
        "elected",
        f"{SELL}; order S{{n}} by=B side=buy qty=100 stop=100.10",
    ),
    Row("a crowd order", f"{BROKERS} price=99.89", "filed"),
    Row("a percentage order", f"{BROKERS} price=99.89 type=percentage", "accepted"),
    Row("an on-close order", f"{BUY} tif=close", "accepted"),
    Row("an opening order", f"{BUY} tif=open", "filed", settings=PREOPEN),
    Row("the specialist's order", "order O{n} by=SPEC side=buy qty=100 price=99.89", "filed"),
    Row("a trader's order", "order O{n} by=RT side=buy qty=100 price=99.89", "filed", settings=ETF),
    Row(
        "an order meets its member's own",
        TRADE,
        "cancelled",
        "order P{n} by=A side=sell qty=100 price=100.05",
        first="member A self_trade=cancel_oldest open_orders_max=1000",
    ),
    aemi("a cash close order", f"{BUY} tif=cash_close", "accepted", settings=ETF),
    aemi("a reserve order", f"{BROKERS} price=99.89 display=100", "filed"),
    aemi("an ISO", f"{TRADE} type=iso", "printed"),
    aemi("an ITS commitment", f"{TRADE} type=its", "printed"),
    aemi("a hit-or-take order", f"{TRADE} type=hit_take", "printed"),
    aemi("a PPI order", "order O{n} by=SPEC side=buy qty=100 price=99.95 type=ppi", "accepted"),
    aemi(
        "an order meets a PPI order",
        SELL,
        "printed",
        "order O{n} by=SPEC side=buy qty=100 price=99.95 type=ppi",
    ),
    aemi("an order is routed", TRADE, "iso_sent", BETTER_AWAY, "away_report NYSE filled=100"),
    of_2004("an all-or-none order", f"{RESTING} type=all_or_none", "accepted"),
    of_2004('a "G" order', f"{RESTING} type=g", "filed"),
    of_2004(
        'an order passes a "G" order',
        RESTING,
        "filed",
        first="order G by=B side=buy qty=100 price=99.90 type=g",
    ),
    of_2004(
        'an order joins many "G" orders that have yielded',
        f"{BUY} price=98.00",
        "filed",
        each="order G{n} by=B side=buy qty=100 price=98.00 type=g",
        last="order FIRST by=A side=buy qty=100 price=98.00",
        has_book=False,
    ),
    of_2004(
        "an institutional order",
        "order O{n} by=A side=buy qty=200 price=100.10 type=institutional",
        "printed",
        settings="kind=utp institutional_size=200",
    ),
    of_2004(
        "an order trades with the crowd in rotation",
        BUY,
        "printed",
        "quote by=SPEC bid=500@99.95 ask=500@100.05",
        settings=ETF,
    ),
    of_2004(
        "an order trades inside a wide quote",
        TRADE,
        "printed",
        first="quote bid=500@1.00 ask=500@900.00; order O by=B side=sell qty=9000 price=100.00",
        each="order D{n} by=B side=sell qty=100 price={above}",
        has_book=False,
    ),
    of_2004("an order is handed to the specialist", HELD, "handed", each=MANY_HELD),
]

COMMANDS = [
    Row("`cancel`", "cancel O{n} by=A", "cancelled", RESTING),
    linear(
        "`cancel`, with a name to look for among all members", "cancel O{n}", "cancelled", RESTING
    ),
    Row("`replace`", "replace O{n} by=A price=99.89", "replaced", RESTING),
    Row("`status`", "status O{n} by=A", "order_status", RESTING),
    Row("`cancel_all` of one order", "cancel_all by=A", "cancelled", RESTING),
    Row("`cancel_all` in one symbol", f"cancel_all by=A symbol={SYMBOL}", "cancelled", RESTING),
    Row("`cancel_all` of nothing", "cancel_all by=A"),
    Row("`kill`", "kill A", "cancelled", RESTING, "kill A off=true"),
    Row(
        "`quote`",
        "quote by=SPEC bid=500@99.95 ask=500@100.05",
        "published",
        "quote by=SPEC bid=500@99.94 ask=500@100.06",
    ),
    Row(
        "`quote`, by a trader",
        "quote by=RT bid=500@99.89 ask=500@100.11",
        "filed",
        "quote by=RT",
        settings=ETF,
    ),
    aemi("`peg`", "peg by=SPEC to=nbbo qty=500 ticks=-1 spread=22", "filed", "peg by=SPEC to=none"),
    Row("`indicative_value`", "indicative_value price=100.01", settings=ETF),
    aemi("`emergency`", "emergency by=SPEC qty=500"),
    aemi("`cross`", "cross X{n} by=A qty=500 price=100.00", "printed", settings=ETF),
    aemi("`cross` at the APQ", "cross X{n} by=A qty=100 price=100.10", "printed", settings=ETF),
    aemi("`cross`, midpoint", "cross X{n} by=A qty=500 kind=midpoint", "printed", settings=ETF),
    aemi(
        "`cross`, auction",
        "cross X{n} by=A qty=500 price=100.00 kind=auction improve=buy",
        "filed",
        after="wait 3",
        settings=ETF,
    ),
    aemi("`cross`, on the floor", "cross X{n} by=FB qty=500 price=100.10 kind=floor", "printed"),
    linear(
        "`cross`, on the floor, larger than every order at its price",
        "cross X{n} by=FB qty=20000 price=100.10 kind=floor",
        "printed",
        rules=AEMI,
    ),
    aemi(
        "`convert`",
        "convert O{n} owner=FB qty=100 price=99.90 passive=true",
        "converted",
        f"{BROKERS} price=99.95 type=percentage",
    ),
    Row("`enter`", "enter by=FB", before="leave by=FB"),
    Row("`leave`", "leave by=FB", "cancelled", f"{BROKERS} price=99.89", "enter by=FB"),
    Row("`approve`", "approve"),
    Row("`unusual`", "unusual", "state", after="resume"),
    Row("`show_book`", "show_book", "book_shown"),
    Row("`disablements`", "disablements", "disablements_counted"),
    aemi("`negotiated`", "negotiated X{n} buyer=FB seller=FB2 qty=500 price=100.00", "printed"),
    aemi("`auction`, against the book", AUCTION.replace("100.00", "100.10"), "printed"),
    aemi(
        "`auction`, shared with a broker of many orders",
        AUCTION,
        "estimated",
        each="order C{n} by=FB2 side=sell qty=100 price={above}",
        has_book=False,
    ),
    linear("`auction`, shared among all the crowd", AUCTION, "estimated", rules=AEMI),
    linear("`confirm`, for all the crowd", "confirm", "filled", AUCTION, rules=AEMI),
    linear(
        "`confirm`, for all the crowd",
        "confirm",
        "filled",
        f"{BUY}; pair_off price=100.00",
        first="unusual",
        rules=OF_2004,
    ),
    aemi(
        "`confirm`, of one trade among many",
        lambda engine: Confirm(symbol=SYMBOL, trade=engine.ledger.trade_count),
        "filled",
        AUCTION.replace("O{n}", "X{n}"),
        first="order C by=FB2 side=sell qty=100 price=101.00",
        each=AUCTION,
        has_book=False,
    ),
    aemi("`split`", "split O{n} by=FB customers=ANN:600,BOB:600", "fills_split", BROKERS),
    of_2004(
        "`split`", "split O{n} by=FB customers=ANN:60,BOB:60", "fills_split", f"{HELD}; pair_off"
    ),
    aemi("`gap`", "gap side=buy qty=50000 price=101.00", "published", after="resume"),
    aemi(
        "`commitment`",
        "commitment NYSE side=buy qty=100",
        "iso_sent",
        BETTER_AWAY,
        "away_report NYSE filled=100",
        first="unusual",
    ),
    of_2004(
        "`commitment`",
        "commitment NYSE side=buy qty=100 order=O{n}",
        "iso_sent",
        f"{BETTER_AWAY}; {HELD}",
        "away_report NYSE filled=100",
        each=MANY_HELD,
    ),
    Row("`halt`", "halt", "state", after="resume"),
    Row("`delay`", "delay", "state", settings=PREOPEN),
    Row("`indication`", "indication low=99.00 high=101.00", "indicated", settings=PREOPEN),
    linear(
        "`imbalance`, of all on-close orders", "imbalance", "imbalance_published", first="at 15:10"
    ),
    Row("`bust`", "bust last", "corrected", TRADE, each=TRADES),
    Row("`correct`", "correct last price=100.09", "corrected", TRADE, each=TRADES),
    linear("`ex_date`", "ex_date dividend=0.05", "adjusted", first="halt"),
    aemi("`pair_off_start`", "pair_off_start", "state", "unusual", "pair_off"),
    of_2004("`pair_off_start`", "pair_off_start", "state", "halt", "pair_off"),
    aemi("`pair_off` of two orders", "pair_off", "printed", f"unusual; {LOCKED}"),
    of_2004("`pair_off` of two orders", "pair_off", "printed", LOCKED, first="unusual"),
    aemi(
        "`pair_off` at the best offer",
        "pair_off",
        "printed",
        f"unusual; {TRADE}",
    ),
    aemi(
        "`pair_off` of a queue",
        "pair_off",
        "printed",
        f"unusual; pair_off_start; {LOCKED}; cancel_all by=FB",
    ),
    Row("`pair_off` reopens", "pair_off", "printed", f"halt; {LOCKED}"),
    Row("`resume`", "resume", "state", "unusual"),
    of_2004("`execute`", "execute O{n} owner=FB", "printed", HELD, each=MANY_HELD),
    of_2004(
        "`execute`, against a deep price of every standing",
        "execute O{n} owner=FB price=100.10",
        "printed",
        HELD,
        first="order G by=B side=sell qty=100 price=100.10 type=g; wait 1;"
        "order C by=FB2 side=sell qty=100 price=100.10",
    ),
    of_2004("`book`", "book O{n} owner=FB", "filed", HELD, "cancel O{n} by=FB", each=MANY_HELD),
    of_2004("`work`", "work", after="resume"),
    of_2004("`pause`", "pause", after="resume"),
    Row("`away_quote`", WIDE_AWAY, "away_quoted"),
    aemi("`away_report`", "away_report NYSE filled=100", "filled", f"{BETTER_AWAY}; {TRADE}"),
    of_2004(
        "`away_report`",
        "away_report NYSE filled=100",
        "filled",
        f"{BETTER_AWAY}; commitment NYSE side=buy qty=100",
    ),
    linear(
        "`away_status`, for every symbol", "away_status NYSE failed=true", "away_status_changed"
    ),
    Row("`symbol`, a new one", "symbol N{n} specialist=none", "listed"),
    aemi(
        "`symbol`, a changed setting",
        f"symbol {SYMBOL} last=100.00 specialist=SPEC recheck=1{{n}}",
        "listed",
    ),
    Row("`member`", "member A order_size_max=1{n}00"),
    Row("`market`", "market ARCA latency=0.01"),
]

OWN_COMMANDS = [
    linear("a new day begins", next_day, "cancelled"),
    linear("every symbol is restated", lambda engine: Restate(), "listed"),
    Row("a member's names are forgotten", lambda engine: ForgetNames("A"), before=TRADE),
    Row("a symbol is delisted", lambda engine: Delist(SYMBOL), "listed"),
    Row("a gateway rejects a request", lambda engine: Reject("R", "A", "invalid", "No"), "refused"),
    Row("timer: `bell`", lambda engine: RingBell(True), "bell"),
    aemi("timer: `recheck`", timer("recheck"), "state", "gap side=buy qty=100 price=101.00"),
    aemi("timer: `iso`", "wait 1", "filled", f"{BETTER_AWAY}; {TRADE}"),
    aemi("timer: `stub`", "wait 0.01", "filled", f"away_quote ARCA ask=100@100.05; {TRADE}"),
    Row("timer: `odd_lot`", "wait 30", "filled", "order O{n} by=A side=buy qty=10"),
    aemi(
        "timer: `auction_cross`",
        "wait 3",
        "printed",
        "cross X{n} by=A qty=500 price=100.00 kind=auction improve=buy",
        settings=ETF,
    ),
    aemi("timer: `gap`", "wait 120", "state", "gap side=buy qty=50000 price=101.00", "resume"),
    Row("timer: `lapse`", "wait 3", "state", f"halt; pair_off_start; {RESTING}"),
    linear("timer: `allocation`, for all the crowd", "wait 180", "filled", AUCTION, rules=AEMI),
    of_2004("timer: `pause`", "wait 30", "printed", f"pause; {TRADE}"),
    of_2004("timer: `hours`", timer("hours")),
    Row("timer: `expiration`", timer("expiration"), settings=PREOPEN),
    Row("timer: `open`", timer("open"), settings=PREOPEN),
    linear("timer: `first_imbalance`, of all on-close orders", timer("first_imbalance")),
    linear("timer: `second_imbalance`, of all on-close orders", timer("second_imbalance")),
    linear("timer: `cash_cutoff`, of all on-close orders", timer("cash_cutoff"), settings=ETF),
    linear("timer: `cash_close`, of all on-close orders", timer("cash_close"), settings=ETF),
    linear("timer: `cutoff`, of all on-close orders", timer("cutoff"), "state", rules=AEMI),
    of_2004("timer: `cutoff`", timer("cutoff")),
    linear("timer: `close`, of all on-close and stop orders", timer("close"), "state"),
    aemi(
        "timer: `specialist`",
        "wait 0.2",
        "published",
        f"quote bid=100@99.50 ask=100@100.50; {WIDE_AWAY}",
        settings="specialist=auto",
    ),
    of_2004("timer: `specialist`", "wait 2", "printed", HELD, settings="specialist=auto"),
]

SWEEP = "order BIG by=B side=buy qty=999999900 price=900.00 tif=ioc"
OFFER = "order O{n} by=A side=sell qty=100"
CROWD_OFFER = "order O{n} by=FB side=sell qty={lots}"
CROSSED = f"{OFFER} price={{below}}; order P{{n}} by=B side=buy qty=100 price={{above}}"
ON_CLOSE = (
    f"{OFFER} price={{below}} tif=close; order P{{n}} by=B side=buy qty=200 tif=close;"
    "order S{n} by=B side=sell qty=100 stop={below}"
)
QUOTE = "quote by=SPEC bid=500@99.00 ask=500@900.00"
big_aemi = partial(big, rules=AEMI)
big_2004 = partial(big, rules=OF_2004)

BIG_JOBS = [
    big("a sweep of one price", SWEEP, "printed", first=QUOTE, each=f"{OFFER} price=100.01"),
    big("a sweep of many prices", SWEEP, "printed", first=QUOTE, each=f"{OFFER} price={{above}}"),
    big(
        "a sweep of short sales",
        SWEEP,
        "printed",
        first=QUOTE,
        each="order O{n} by=A side=short qty=100 price={above}",
    ),
    big_aemi("a sweep of crowd orders", SWEEP, "printed", each=f"{CROWD_OFFER} price=100.01"),
    big_aemi(
        "a sweep of reserve orders",
        SWEEP,
        "printed",
        each=f"{CROWD_OFFER} price=100.01 display=100",
    ),
    big_aemi(
        "a round lot goes round a crowd",
        "order X{n} by=B side=buy qty=100",
        "printed",
        each="order O{n} by=FB side=sell qty=10000 price=100.01",
        job="constant",
    ),
    big(
        "a sweep cancels its member's own orders",
        SWEEP,
        "cancelled",
        first=f"{QUOTE}; member B self_trade=cancel_oldest",
        each="order O{n} by=B side=sell qty=100 price={above}",
        last="order LAST by=A side=sell qty=100 price=800.00",
    ),
    big_2004(
        "a round lot cancels its member's own orders",
        "order BIG by=B side=buy qty=100",
        "cancelled",
        first=f"{QUOTE}; member B self_trade=cancel_oldest",
        each="order O{n} by=B side=sell qty=100 price=100.01",
    ),
    big(
        "a sweep elects odd lots",
        SWEEP,
        "printed",
        first=QUOTE,
        each=f"{OFFER} price={{above}}; order L{{n}} by=A side=sell qty=10 price={{above}}",
    ),
    big_aemi(
        "a sweep elects percentage orders",
        SWEEP,
        "printed",
        each=f"{OFFER} price={{above}};"
        "order L{n} by=FB side=sell qty=100 price={above} type=percentage",
    ),
    big_aemi(
        "a trade elects many percentage orders on its own side",
        "order BIG by=B side=buy qty=100 price=100.01",
        "printed",
        first="order DEEP by=A side=sell qty=999999900 price=100.01",
        each="order L{n} by=FB side=buy qty=100 price={above} type=percentage",
    ),
    big_aemi(
        "a sweep of many prices passes many percentage orders on its own side",
        SWEEP,
        "printed",
        each=f"{OFFER} price={{above}}; order L{{n}} by=FB side=buy qty=100 price=900.00 "
        "type=percentage",
    ),
    big_aemi(
        "auto-ex returns, and many orders route",
        "resume",
        "iso_sent",
        each=f"{BUY} price={{below}}",
        last="unusual; away_quote NYSE ask=999999900@0.01",
    ),
    big_aemi(
        "a chain of stops",
        "order BIG by=B side=buy qty=100 price=100.01",
        "elected",
        first="order FIRST by=A side=sell qty=100 price=100.01",
        each=f"{OFFER} price={{next_above}}; order S{{n}} by=B side=buy qty=100 stop={{above}}",
    ),
    big_aemi(
        "a chain of stops through breaches, with no specialist",
        "order BIG by=B side=buy qty=100 price=100.01",
        "state",
        first="order FIRST by=A side=sell qty=100 price=100.01",
        each=f"{OFFER} price={{next_above}}; order S{{n}} by=B side=buy qty=100 stop={{above}}",
        settings="specialist=none momentum_tolerance=0.02 momentum_percent=0.01",
    ),
    big(
        "one trade elects many stops",
        "pair_off",
        "elected",
        each="order S{n} by=B side=buy qty=100 stop=100.01 price=99.00",
        last="halt; order A by=A side=sell qty=100 price=100.01; order B by=B side=buy qty=100",
    ),
    big(
        "one trade refiles many short sales",
        "order BIG by=B side=sell qty=100",
        "refiled",
        first=f"{QUOTE}; order FIRST by=A side=buy qty=100 price=99.50",
        each="order O{n} by=A side=short qty=100 price=99.00",
    ),
    big_aemi(
        "a sweep of many prices leads many short sales down",
        "order BIG by=B side=sell qty=999999900 tif=ioc",
        "refiled",
        each="order O{n} by=A side=short qty=100 price=0.01; "
        "order R{n} by=B side=buy qty=100 price={below}",
    ),
    big("a mass cancel", "cancel_all by=A", "cancelled", each=f"{OFFER} price={{above}}"),
    big(
        "a broker leaves its orders",
        "leave by=FB orders=limit",
        "replaced",
        each=f"{CROWD_OFFER} price=100.01",
    ),
    big("a pair-off of many prices", "pair_off", "printed", first="unusual", each=CROSSED),
    big(
        "a pair-off of crowd orders",
        "pair_off",
        "printed",
        first="unusual; order BIG by=B side=buy qty=999999900 price=100.00",
        each=f"{CROWD_OFFER} price=100.00",
    ),
    big(
        "a pair-off of a long queue",
        "pair_off",
        "printed",
        first="halt; pair_off_start",
        each=f"{CROSSED}; cancel_all by=N{{n}} symbol={SYMBOL}",
    ),
    big(
        "a pair-off with many cancels pending",
        "pair_off",
        "cancelled",
        each=f"{OFFER} price={{above}}",
        last="halt; pair_off_start; cancel_all by=A",
    ),
    big("an opening", "pair_off", "printed", each=CROSSED, settings=PREOPEN),
    big("an ETF's opening", "pair_off", "printed", each=CROSSED, settings=f"{PREOPEN} {ETF}"),
    linear("an opening of the usual book", "pair_off", "printed", before=LOCKED, settings=PREOPEN),
    big("a close", "pair_off", "printed", each=ON_CLOSE, last="at 16:00"),
    linear("a close of the usual book", "pair_off", "printed", first="at 16:00"),
    big_aemi(
        "a cash close",
        "pair_off",
        "printed",
        each=f"{BUY} tif=cash_close; {SELL} price={{above}}",
        last="at 16:00",
        settings=ETF,
    ),
    big_aemi(
        "many allocations are confirmed",
        "confirm",
        "filled",
        first="order C by=FB2 side=sell qty=100 price=101.00",
        each=AUCTION,
    ),
    big(
        "a large trade is busted",
        "bust last",
        "revised",
        first=QUOTE,
        each=f"{OFFER} price=100.01",
        last=SWEEP,
    ),
    big_2004(
        "held orders on both sides are worked",
        "wait 10",
        "printed",
        each=f"{BUY}; {SELL}",
        settings="specialist=auto designated=false",
    ),
    big_2004(
        "held orders on one side are worked",
        "wait 10",
        "printed",
        each=BUY,
        settings="specialist=auto designated=false",
    ),
    big_2004(
        "held all-or-none orders are worked",
        "wait 10",
        "printed",
        each=f"{BUY} type=all_or_none; {SELL} type=all_or_none",
        settings="specialist=auto designated=false",
    ),
    big_2004(
        "a chain of stops, with no specialist",
        "order BIG by=B side=buy qty=100 price=100.01",
        "elected",
        first="order FIRST by=A side=sell qty=100 price=100.01",
        each=f"{OFFER} price={{next_above}}; order S{{n}} by=B side=buy qty=100 stop={{above}}",
        settings="specialist=none",
    ),
    big_2004(
        "a chain of stops is worked",
        "wait 20000",
        "elected",
        first="order FIRST by=A side=sell qty=100 price=100.01",
        each=f"{OFFER} price={{next_above}}; order S{{n}} by=B side=buy qty=100 stop={{above}}",
        last="order BIG by=B side=buy qty=100 price=100.01",
        settings="specialist=auto",
    ),
    big_2004(
        "a sweep ends among its member's own orders",
        "order BIG by=B side=buy qty=999999900 price=100.02 tif=ioc",
        "cancelled",
        first=f"{QUOTE}; member B self_trade=cancel_oldest",
        each=f"{OFFER} price=100.01; order P{{n}} by=B side=sell qty=999999900 price=100.02",
    ),
    big_2004(
        "a trade is dealt to many traders",
        "order BIG by=B side=buy qty=999999900",
        "printed",
        first="quote by=SPEC bid=500@99.00 ask=999999900@100.01",
        each="member N{n} role=trader",
        settings=ETF,
    ),
    big_2004(
        "a pause ends",
        "resume",
        "printed",
        first="quote by=SPEC bid=500@99.00 ask=999999900@100.01; pause",
        each=BUY,
    ),
    big_2004(
        'an order passes many "G" orders',
        "order BIG by=B side=buy qty=100 price=99.00",
        "filed",
        each=f"{BUY} price=99.00 type=g",
    ),
]

ROWS = ORDERS + COMMANDS + OWN_COMMANDS + BIG_JOBS + growth_rows_price_time.ROWS
