"""What the configuration gives a session: drop copies, a message rate, cancel on disconnect."""

import pytest

from command_line import wait_until
from fix_member import FIX42, FIX44, FIXT11
from running_exchange import XYZ, RunningExchange

COPIES = {"COPY42": FIX42, "COPY44": FIX44, "COPY50": FIXT11}


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    members = [
        *({"name": name, "drop_copy": ["WATCHED"]} for name in COPIES),
        {"name": "EVERYONE", "drop_copy": ["*"]},
        {"name": "HASTY", "messages_per_second": 2},
        {"name": "CAREFUL", "cancel_on_disconnect": True},
        {"name": "CURIOUS", "report_steps": True},
    ]
    symbols = [XYZ | {"name": name} for name in ("XYZ", "ALL", "RATE", "GONE", "STEP")]
    with RunningExchange(tmp_path_factory.mktemp("members"), members=members, symbols=symbols) as e:
        yield e
    assert "Traceback" not in e.output(), e.output()


@pytest.fixture
def member(exchange, checked_member):
    def member(name, symbol="XYZ", version=FIX44):
        member = checked_member(exchange, name, version)
        member.symbol = symbol
        return member

    return member


def test_a_drop_copy_gets_each_report_in_its_own_version(member):
    copies = [member(name, version=version) for name, version in COPIES.items()]
    watched, other = member("WATCHED"), member("OTHER")
    watched.order("A", "buy", 300, "25.00", "1=ACCOUNT-7 50=DESK")
    reports = [watched.receive()]
    other.enter("B", "sell", 100, "25.00")
    reports.append(watched.expect_fill("A", 100, "25.00"))
    watched.ask_status("A", "buy")
    watched.expect("35=8 150=I")
    watched.cancel("C", "A", "buy")
    reports.append(watched.expect("35=8 150=4"))

    for copy in copies:
        whose = copy.by_version("109=WATCHED", "797=Y 448=WATCHED 452=1")
        for report in reports:
            same = " ".join(f"{tag}={report[tag]}" for tag in (11, 17, 37, 39, 14, 151))
            copy.expect(f"35=8 {same} {whose} 1=ACCOUNT-7 57=")
        copy.cancel("D", "A", "buy")
        copy.expect(f"35=j 372=F 379=D 380={copy.by_version(0, 6)}")


def test_copies_of_everyones_reports_wait_while_the_session_is_offline(exchange, member):
    copy = member("EVERYONE")
    copy.log_out()
    member("ANYONE", "ALL").enter("A", "buy", 100, "25.00")
    copy.log_on()
    copy.send("35=2 7=3 16=3")
    copy.expect("35=8 43=Y 150=0 11=A 448=ANYONE")


def test_the_message_rate_holds_back_orders_but_never_a_cancel(member):
    hasty = member("HASTY", "RATE")
    together = []
    hasty.send = lambda fields: together.append(hasty.encode(f"34={2 + len(together)} {fields}"))
    for name in "ABC":
        hasty.order(name, "buy", 100, "25.00")
    hasty.replace("D", "A", "buy", 200, "25.00")
    hasty.cancel("E", "A", "buy")
    del hasty.send
    hasty.next_number += len(together)
    hasty.send_bytes(b"".join(together))

    hasty.expect("35=8 150=0 11=A")
    hasty.expect("35=8 150=0 11=B")
    hasty.expect_refusal("C", "2 messages a second", "103=3")
    hasty.expect("35=9 11=D 39=0")
    hasty.expect("35=8 150=4 11=E")

    def is_taken():
        hasty.order(hasty.next_number, "buy", 100, "25.00")
        return hasty.receive()[150] == "0"

    wait_until(is_taken, "the rate to allow an order")


def test_a_member_may_ask_for_the_step_behind_each_fill(exchange, raw_member):
    curious = raw_member(exchange, "CURIOUS")
    curious.symbol = "STEP"
    curious.enter("S", "sell", 100, "25.00")
    curious.enter("B", "buy", 100, "25.00")
    curious.expect_fill("B", 100, "25.00", "9713=aggressor")
    curious.expect_fill("S", 100, "25.00", "9713=time")


def test_cancel_on_disconnect(exchange, member):
    careful, watcher = member("CAREFUL", "GONE"), member("WATCHER", "GONE")
    watcher.enter("A", "buy", 100, "24.00")
    careful.enter("A", "buy", 100, "25.00", "59=1")
    watcher.ask_market_data("M", 1, "264=1 265=0")
    watcher.expect_entries("35=W", "0 25.00 100")
    careful.close()
    watcher.expect_entries("35=W", "0 24.00 100")
    careful.log_on()
    careful.send("35=2 7=3 16=3")
    careful.expect("35=8 43=Y 150=4 11=A 151=0")

    careful.enter("B", "buy", 100, "25.00")
    exchange.kill()
    exchange.start()
    careful.log_on()
    careful.ask_status("B", "buy")
    careful.expect("35=8 11=B 39=4")
