"""The operator's two ways in: `POST /api/commands` and `aemi ctl`."""

from command_line import cause

BID = {"command": "order", "name": "B1", "by": "C1", "side": "buy", "qty": 100, "price": "25.00"}


def test_an_accepted_command_answers_200_and_takes_effect(exchange, raw_member):
    seller = raw_member(exchange, "SELLER")
    seller.enter("S1", "sell", 100, "25.00")
    assert exchange.post(BID)[0] == 200
    seller.expect_fill("S1", 100, "25.00")


def test_a_refused_command_answers_422_with_the_reason(exchange):
    status, answer = exchange.post(BID | {"price": "25.005"})
    assert status == 422
    assert "Price 25.005 is not a multiple of the $0.01 tick (Rule 127-AEMI)" in answer


def test_a_malformed_command_answers_400(exchange):
    unreadable = [b"", b"{", b"\xff", b"[" * 10_000, [], 7, {}, {"command": ["order"]}]
    misspelled = [{"command": "ordr"}, {"command": "order"}, BID | {"qty": "lots"}, BID | {"x": 1}]
    internal = [{"command": "timer", "kind": "recheck", "symbol": "XYZ"}]
    for body in unreadable + misspelled + internal:
        assert exchange.post(body)[0] == 400, body
    assert exchange.post(BID)[0] == 200


def test_without_the_token_it_answers_401_and_does_nothing(exchange):
    for token in (None, "", "wrong", "wröng"):
        assert exchange.post(BID, token)[0] == 401, token
    assert exchange.post(BID)[0] == 200


def test_ctl_sends_a_command(exchange, raw_member):
    seller = raw_member(exchange, "SELLER")
    seller.enter("S1", "sell", 100, "25.00")
    assert exchange.ctl("order B1 by=C1 side=buy qty=100 price=25.00").returncode == 0
    seller.expect_fill("S1", 100, "25.00")


def test_ctl_exits_1_when_refused(exchange):
    finished = exchange.ctl("order B1 by=C1 side=buy qty=100 price=25.005")
    assert finished.returncode == 1
    assert "Rule 127-AEMI" in finished.stdout + finished.stderr


def test_ctl_suggests_the_nearest_verb(exchange):
    assert "'cancel'" in cause(exchange.ctl("cancle B1"))


def test_ctl_finds_the_token_that_the_first_start_made(serve):
    exchange = serve(control={"token": None})
    assert exchange.post(BID, token=None)[0] == 401
    assert exchange.ctl("order B1 by=C1 side=buy qty=100 price=25.00").returncode == 0


def test_ctl_says_where_it_found_no_exchange(configure):
    exchange = configure()
    assert exchange.settings["control"]["listen"] in cause(exchange.ctl("cancel B1"))
