"""Gaps and resends, as the FIX session protocol has them."""

import pytest

from fix_member import FIX42, FIX44, FIXT11


@pytest.fixture(params=[FIX42, FIX44, FIXT11])
def member(exchange, request):
    return exchange.member("FIRM", request.param)


def order(member, name, more):
    member.order(name, "buy", 100, "25.00", more)


def test_resending_everything_when_only_the_logon_was_sent(member):
    member.send("35=2 7=1 16=0")
    member.expect("35=4 34=1 43=Y 123=Y 36=2")
    member.expect_nothing_more()


@pytest.mark.parametrize("wanted", ["7=2 16=0", "7=50 16=0", "7=50 16=60"])
def test_a_request_for_what_was_never_sent_moves_no_number(member, wanted):
    member.send(f"35=2 {wanted}")
    member.send("35=1 112=T")
    member.expect("35=0 34=2 112=T")


@pytest.mark.parametrize(("wanted", "tag"), [("7=0 16=0", 7), ("7=3 16=2", 16), ("7=1 16=-1", 16)])
def test_an_impossible_range_is_rejected(member, wanted, tag):
    member.send(f"35=2 {wanted}")
    member.expect(f"35=3 45=2 371={tag} 373=5")
    member.expect_nothing_more()


@pytest.mark.parametrize("last", [0, 6, 999_999])
def test_a_resend_repeats_reports_and_fills_the_rest(exchange, member, last):
    first = member.enter("B1", "buy", 100, "25.00")
    member.expect_nothing_more()
    member.expect_nothing_more()
    member.enter("B2", "buy", 100, "25.00")
    member.expect_nothing_more()
    exchange.wait(1)

    member.send(f"35=2 7=1 16={last}")
    member.expect("35=4 34=1 123=Y 36=2")
    again = member.expect(f"35=8 34=2 43=Y 122={first[52]} 52={exchange.timestamp()}")
    assert all(again[tag] == first[tag] for tag in first.keys() - {9, 10, 52})
    member.expect("35=4 34=3 123=Y 36=5")
    member.expect("35=8 34=5 43=Y 11=B2")
    member.expect("35=4 34=6 123=Y 36=7")
    member.expect_silence()


def test_a_closed_range_ends_where_it_says(member):
    for _ in range(3):
        member.expect_nothing_more()
    member.send("35=2 7=2 16=3")
    member.expect("35=4 34=2 123=Y 36=4")
    member.expect_silence()


def test_messages_wait_behind_a_gap_and_are_taken_once_in_order(member):
    order(member, "B5", "34=5")
    member.expect("35=2 7=2 16=0")
    order(member, "B4", "34=4")
    member.send("35=1 34=6 112=LAST")
    member.expect_silence()

    for number in (2, 3, 4, 5):
        order(member, f"B{number}", member.again(number))
    member.send(f"35=4 123=Y 36=7 {member.again(6)}")
    for name in ("B2", "B3", "B4", "B5"):
        member.expect(f"35=8 150=0 11={name}")
    member.expect("35=0 112=LAST")
    member.next_number = 7
    member.expect_nothing_more()


@pytest.mark.parametrize("new_number", [4, 10**9])
def test_a_gap_fill_withdraws_what_it_passes_over(member, new_number):
    order(member, "STALE", "34=3")
    order(member, "WANTED", f"34={new_number}")
    member.send(f"35=0 34={new_number + 1}")
    member.expect("35=2 7=2 16=0")
    member.send(f"35=4 123=Y 36={new_number} {member.again(2)}")
    member.expect("35=8 150=0 11=WANTED")
    member.next_number = new_number + 2
    member.expect_nothing_more()


def test_crossing_resend_requests_after_a_lost_connection(exchange, member):
    member.enter("B1", "buy", 100, "25.00")
    member.drop()
    exchange.member("SELLER").enter("S1", "sell", 100, "25.00")
    member.next_number += 1

    assert member.log_on()[34] == "4"
    member.expect("35=2 34=5 7=3 16=0")
    member.send("35=2 7=3 16=0")
    member.expect_fill("B1", 100, "25.00", "34=3 43=Y")
    member.expect("35=4 34=4 123=Y 36=6")
    member.expect_silence()

    order(member, "LOST", member.again(3))
    member.send(f"35=4 123=Y 36=6 {member.again(4)}")
    member.expect("35=8 34=6 150=0 11=LOST")
    member.expect_nothing_more()


def test_an_unanswered_resend_request_is_repeated(exchange, member):
    order(member, "B3", "34=3")
    member.expect("35=2 7=2 16=0")
    exchange.wait(9.9)
    member.expect_silence()
    exchange.wait(0.1)
    member.expect("35=2 7=2 16=0")
    member.send(f"35=4 123=Y 36=3 {member.again(2)}")
    member.expect("35=8 11=B3")
    exchange.wait(30)
    member.expect_silence()


def test_a_message_does_not_grow_stale_behind_a_gap(exchange, member):
    order(member, "B3", "34=3")
    exchange.wait(130)
    member.receive_all()
    member.send(f"35=4 123=Y 36=3 {member.again(2)}")
    member.expect("35=8 150=0 11=B3")


def test_an_open_gap_does_not_excuse_a_wrong_clock(exchange, member):
    member.send("35=0 34=1000")
    member.expect("35=2")
    order(member, "B2", f"52={exchange.timestamp(-3600)}")
    member.expect("35=3 45=2 373=10")
    member.expect_refusal("SendingTime")
