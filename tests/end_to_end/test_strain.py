"""Legal extremes and ordinary mishaps, against the real process."""

import json
import shutil
import time
from pathlib import Path

from command_line import aemi
from fix_member import FIX44

LARGEST_ORDER = 999_999_900
# Neither the built-in specialist nor the price of a pair-off is held back.
UNLIMITED = {"name": "XYZ", "position_max": 0, "pair_off_percent": 1_000_000}
STUCK = Path(__file__).with_name("stuck_on_a_vast_trade")


def assert_audit_is_clean(exchange):
    audit = aemi("audit", exchange.settings["data_dir"], "--json")
    assert json.loads(audit.stdout)["violations"] == []


def test_a_trade_worth_more_than_64_bits_is_reported_and_survives_a_restart(serve, raw_member):
    exchange = serve(symbols=[UNLIMITED], clock={"speed": 0})
    member = raw_member(exchange, "GUEST", FIX44)
    for number in range(12):
        member.order(f"B{number}", "buy", LARGEST_ORDER)
    member.order("S", "sell", 100, "199999")
    while member.receive()[11] != "S":
        pass
    caused = exchange.command("wait", 3)["events"]
    # The specialist's 5,000 quoted shares went first, and the 100 offered go last.
    [size] = [event["qty"] for event in caused if event["event"] == "printed"]
    assert size == 12 * LARGEST_ORDER - 5_000
    while (report := member.receive())[11] != "B11" or report[39] != "2":
        pass
    assert (report[14], report[6]) == (str(LARGEST_ORDER), report[31])

    exchange.kill()
    exchange.start()
    assert exchange.command("status", "B11")["events"][0]["order"]["status"] == "filled"
    assert_audit_is_clean(exchange)


def test_a_folder_that_release_958679b_could_not_start_opens(configure):
    """That release wrote it on the orders above, and died at the pair-off at every start."""
    exchange = configure(symbols=[{"name": "XYZ"}], clock={"start": "2026-03-11 10:01"})
    shutil.copytree(STUCK, exchange.settings["data_dir"])
    exchange.start()
    exchange.command("wait", 120)
    # The built-in specialist fills the first order up to nine tenths of its limit.
    first, last = (exchange.command("status", name)["events"][0]["order"] for name in ("B0", "B11"))
    assert (first["filled"], last["status"]) == (1_800_000, "cancelled")
    assert_audit_is_clean(exchange)


def test_a_member_stays_on_through_a_pause_of_the_process(serve, raw_member):
    exchange = serve()
    member = raw_member(exchange, "FIRM", log_on=False)
    member.connect()
    member.send("35=A 98=0 108=1")
    member.expect("35=A")
    with exchange.frozen():
        for _ in range(6):
            member.send("35=0")
            time.sleep(0.5)
        member.order("B", "buy", 100, "24.00")
    while (message := member.receive())[35] in "01":
        pass
    assert (message[35], message[150]) == ("8", "0")


def test_a_long_wait_is_answered_once_it_is_over_and_journaled(serve):
    symbols = [{"name": f"S{number}"} for number in range(30)]
    exchange = serve(symbols=symbols, clock={"start": "2026-03-11 10:00", "speed": 0})
    assert exchange.command("at", "2026-10-01T10:00")["skipped"]
    exchange.kill()
    exchange.start()
    [shown] = exchange.command("show_book", symbol="S0")["events"]
    # 14:00 UTC on 2026-10-01.
    assert shown["time_ns"] == 1_790_863_200 * 10**9
