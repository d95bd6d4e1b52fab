"""A bug, or a release that matches differently, halts one symbol and loses none of its orders."""

from unittest import mock

import pytest

from exchange import core, exchange_wide
from exchange.day import schedule
from exchange.model import commands, events
from exchange.model.snapshot import Restore
from gateways.control.health import Health
from gateways.journal.history import History
from gateways.journal.segments import JournalError
from memory_exchange import SECOND, START_NS

SYMBOLS = [{"name": name, "kind": "etf", "specialist": "none"} for name in ("BAD", "GOOD")]
KEYS = {"symbols": SYMBOLS, "markets": [{"name": "NYSE", "respond": "silent"}]}
ROUTE = "away_quote NYSE symbol=BAD ask=100@25.01", "order R by=C symbol=BAD side=buy qty=100"


def with_books(exchange):
    for symbol in ("BAD", "GOOD"):
        exchange.command(
            f"order {symbol}1 by=A symbol={symbol} side=sell qty=300 price=25.02 tif=gtc",
            f"order {symbol}2 by=B symbol={symbol} side=sell qty=200 price=25.02 tif=gtc",
            f"order {symbol}3 by=C symbol={symbol} side=buy qty=100 price=25.02",
        )
    return exchange


@pytest.fixture
def exchange(journaled):
    return with_books(journaled(**KEYS))


def bug(table, key):
    """In BAD, the rule empties the offers and uses up ids, and then raises."""
    rule = table[key]

    def spoil(post, *arguments):
        if post.symbol != "BAD":
            return rule(post, *arguments)
        for order in post.asks.orders():
            post.set_resting(order, 0)
        post.ledger.order_count += 7
        raise ZeroDivisionError("the bug")

    return mock.patch.dict(table, {key: spoil})


def offers(exchange, symbol):
    return [(order.name, order.resting) for order in exchange.engine.posts[symbol].asks.orders()]


def state(exchange, symbol):
    post = exchange.engine.posts[symbol]
    return post.state.phase, post.reason


def errors(log):
    return [line for line in log if line["log_level"] == "error"]


def restorations(exchange):
    records = History(exchange.folder).records()
    commands = [command for record in records for _, command, _ in record.entries]
    return [command.symbol for command in commands if type(command) is Restore]


def assert_only_bad_is_halted(exchange):
    assert state(exchange, "BAD") == ("halted", "fault")
    assert offers(exchange, "BAD") == [("BAD1", 200), ("BAD2", 200)]
    assert state(exchange, "GOOD") == ("open", "none")


def in_a_command(exchange):
    assert exchange.command("unusual symbol=BAD")[0].code == "fault"


def in_a_timer(exchange):
    exchange.command(*ROUTE)
    exchange.now_ns += 2 * SECOND
    exchange.command("disablements symbol=GOOD")


def in_every_symbol(exchange):
    exchange.command("order W by=D symbol=BAD side=buy qty=100 price=24.00")
    exchange.command("order X by=D symbol=GOOD side=buy qty=100 price=24.00")
    caused = exchange.command("cancel_all by=D")
    assert [event.order.name for event in caused if type(event) is events.Cancelled] == ["X"]


def in_a_new_day(exchange):
    exchange.now_ns += 86_400 * SECOND
    exchange.command("disablements symbol=GOOD")


FAULTS = {
    in_a_command: (core._RULES, commands.Unusual),
    in_a_timer: (core._TIMERS, "iso"),
    in_every_symbol: (core._RULES, commands.CancelAll),
}


@pytest.mark.parametrize("provoke", FAULTS)
@pytest.mark.parametrize("is_mended", [False, True], ids=["with the bug", "without it"])
@pytest.mark.parametrize("seconds_alive", [0, 3])
def test_a_fault_halts_one_symbol_once(exchange, cleanup, log, provoke, is_mended, seconds_alive):
    patch = bug(*FAULTS[provoke])
    patch.start()
    cleanup.callback(patch.stop)
    provoke(exchange)
    assert_only_bad_is_halted(exchange)
    exchange.command("order LATER by=C symbol=GOOD side=buy qty=100 price=25.02")
    exchange.wait(seconds_alive)

    if is_mended:
        patch.stop()
    exchange.restart(down_s=60).wait(3)

    assert_only_bad_is_halted(exchange)
    assert offers(exchange, "GOOD") == [("GOOD1", 100), ("GOOD2", 200)]
    [fault] = exchange.recorded(events.Faulted)
    assert (fault.symbol, fault.cause) == ("BAD", "ZeroDivisionError('the bug')")
    assert restorations(exchange) == ["BAD"]
    assert [line["symbol"] for line in errors(log)] == ["BAD"]


def test_a_fault_in_a_new_day_lets_the_other_symbols_roll(exchange):
    exchange.command("order DAY by=D symbol=GOOD side=buy qty=100 price=24.00")
    with bug(core._RULES, commands.StartDay):
        in_a_new_day(exchange)
        exchange.restart()
    assert_only_bad_is_halted(exchange)
    assert [event.order.name for event in exchange.recorded(events.Cancelled)] == ["DAY"]
    assert len(exchange.recorded(events.Faulted)) == 1


def test_a_fault_at_the_close_does_not_loop(journaled):
    symbols = [symbol | {"state": "open"} for symbol in SYMBOLS]
    start_ns = START_NS + (5 * 3_600 - 2) * SECOND
    exchange = with_books(journaled(calendar="exchange", symbols=symbols, now_ns=start_ns))
    with bug(schedule.SCHEDULED_ACTIONS, "close"):
        exchange.wait(3)
        exchange.restart(down_s=60).wait(1)
    assert restorations(exchange) == ["BAD"]
    assert [state(exchange, name)[0] for name in ("BAD", "GOOD")] == ["halted", "closed"]
    assert offers(exchange, "BAD") == [("BAD1", 200), ("BAD2", 200)]


def test_timers_that_fail_do_not_set_one_another_off_again(exchange):
    with bug(core._TIMERS, "iso"):
        exchange.command(*ROUTE)
        exchange.wait(0.5)
        exchange.command(ROUTE[0], ROUTE[1].replace(" R ", " R2 "))
        exchange.wait(10)
    assert len(exchange.recorded(events.Faulted)) == len(exchange.recorded(events.IsoSent)) == 2
    caused = exchange.command("away_report NYSE filled=100")
    assert [event.order.name for event in caused if type(event) is events.Filled] == ["R"]


def test_a_member_hears_nothing_of_the_failed_command_and_trades_after_resume(exchange):
    seller = exchange.member("SELLER")
    seller.enter("S", "sell", 100, "25.01", "55=BAD")
    with bug(core._RULES, commands.Unusual):
        in_a_command(exchange)
    seller.expect_nothing_more()

    exchange.command("resume symbol=BAD")
    caused = exchange.command("order T by=C symbol=BAD side=buy qty=400 price=25.02")
    seller.expect_fill("S", 100, "25.01")
    sold = [e for e in caused if type(e) is events.Filled and e.order.side == "sell"]
    assert [(fill.order.name, fill.qty) for fill in sold] == [
        ("S", 100),
        ("BAD1", 200),
        ("BAD2", 100),
    ]


def test_a_restoration_keeps_todays_names_used_and_yesterdays_free(exchange):
    in_a_new_day(exchange)
    exchange.command("order TODAY by=C symbol=BAD side=buy qty=100 price=24.00 tif=ioc")
    with bug(core._RULES, commands.Unusual):
        in_a_command(exchange)
    again = "by=C symbol=GOOD side=buy qty=100 price=24.00"
    assert exchange.command(f"order TODAY {again}")[0].code == "duplicate"
    assert exchange.command("status TODAY by=C")[0].order.status == "cancelled"
    assert type(exchange.command(f"order BAD3 {again}")[0]) is events.Accepted


def test_a_symbol_that_cannot_be_restored_waits_for_a_release_that_can(exchange, log):
    with (
        bug(core._RULES, commands.Unusual),
        mock.patch.object(schedule, "set_timers", side_effect=ZeroDivisionError),
    ):
        in_a_command(exchange)
        exchange.wait(1)
    assert errors(log)[-1]["event"] == "A symbol cannot be restored"
    assert exchange.command("order N by=C symbol=BAD side=buy qty=100")[0].code == "unknown_symbol"
    assert Health(exchange.sequencer, str).answer()[1]["halted_by_fault"] == ["BAD"]
    assert_only_bad_is_halted(exchange.restart())


def ignoring(kind):
    """A release in which this command does nothing in BAD."""
    rule = core._RULES[kind]
    return mock.patch.dict(
        core._RULES, {kind: lambda post, command: post.symbol == "BAD" or rule(post, command)}
    )


@pytest.mark.parametrize("release", [ignoring, lambda kind: bug(core._RULES, kind)])
@pytest.mark.parametrize("has_snapshot", [False, True])
def test_what_was_recorded_outranks_what_this_release_would_do(
    exchange, log, release, has_snapshot
):
    if has_snapshot:
        exchange.terminate()
        exchange.start()
    for symbol in ("BAD", "GOOD"):
        exchange.command(
            f"cancel_all by=A symbol={symbol}",
            f"order {symbol}4 by=A symbol={symbol} side=sell qty=500 price=25.02",
            f"order {symbol}5 by=C symbol={symbol} side=buy qty=300 price=25.02",
        )
    fills, counts = exchange.recorded(events.Filled), exchange.engine.ledger.counts()
    good = [order.state() for order in exchange.engine.posts["GOOD"].live_orders()]

    with release(commands.CancelAll):
        exchange.restart()
        [line] = errors(log)
        assert line["symbol"] == "BAD"
        assert "this release" in line["cause"]
        assert "the cancel_all in record" in line["cause"]
        for _ in range(2):
            assert state(exchange, "BAD") == ("halted", "fault")
            assert offers(exchange, "BAD") == [("BAD4", 400)]
            assert exchange.command("status BAD2 by=B")[0].order.filled == 200
            assert exchange.command("status BAD1 by=A")[0].order.status == "cancelled"
            assert state(exchange, "GOOD") == ("open", "none")
            assert [order.state() for order in exchange.engine.posts["GOOD"].live_orders()] == good
            assert exchange.engine.ledger.counts() == counts
            exchange.restart()

    assert errors(log) == [line]
    assert restorations(exchange) == ["BAD"]
    assert exchange.recorded(events.Filled) == fills


def test_settings_that_an_earlier_release_took_during_the_session_replay(journaled, log):
    exchange = journaled(calendar="exchange", symbols=[{"name": "XYZ", "state": "open"}])
    change = "symbol XYZ state=open conversion_interval={}"
    with mock.patch.object(exchange_wide, "check_before_session"):
        exchange.command(change.format(5))
    exchange.restart()
    assert errors(log) == []
    assert exchange.engine.posts["XYZ"].settings.conversion_interval_ns == 5 * SECOND
    assert exchange.command(change.format(6))[0].code == "wrong_time"


def test_a_release_that_cannot_list_a_symbol_says_so_and_changes_nothing(exchange, monkeypatch):
    before = {path: path.read_bytes() for path in exchange.folder.iterdir()}
    monkeypatch.setattr(schedule, "initial_state", lambda post: 1 / 0)
    with pytest.raises(JournalError, match=r"cannot replay the symbol in record 1 .*ZeroDivision"):
        exchange.restart()
    assert {path: path.read_bytes() for path in exchange.folder.iterdir()} == before
