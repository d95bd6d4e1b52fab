"""A price-time symbol, and a symbol's tick, through the API and `aemi ctl`."""

import json

import pytest

from api_client import read_until, watch

HIDDEN_SIZES = ("7351", "7251", "6173")


@pytest.fixture
def symbol(symbol, operator):
    operator.send(f"symbol {symbol} rules=price_time tick=0.05")
    return symbol


@pytest.fixture
def quoted(order):
    order("BOB", "buy", 10, "25.00")
    order("BOB", "sell", 10, "25.15")


def orders_by_name(api, symbol, query=""):
    return {each["name"]: each for each in api.get(f"orders?symbol={symbol}{query}")["orders"]}


def test_each_term_is_taken_and_shown(member, operator, symbol, order, quoted):
    ann, name = member("ANN"), f"{symbol}P"
    terms = {"post_only": True, "peg": "primary", "offset": -0.1, "display": 20, "price": 26}
    terms |= {"tif": "gtd", "expires": "2090-03-20", "side": "buy", "qty": 100}
    body = json.dumps({"command": "order", "name": name, "symbol": symbol, **terms})
    events = json.loads(ann.fetch("/api/commands", body).text)["events"]
    assert (events[0]["terms"]["peg"], events[0]["terms"]["offset"]) == ("primary", "-0.10")
    assert [each["price"] for each in events if each["event"] == "pegged"] == ["24.90"]
    wanted = terms | {"offset": "-0.10", "price": "26.00", "pegged_price": "24.90", "min_qty": 0}
    assert orders_by_name(ann, symbol)[name].items() >= wanted.items()

    ann.send(f"replace {name} offset=-0.05 expires=2090-03-20T19:30:00Z")
    shown = orders_by_name(ann, symbol)[name]
    assert (shown["pegged_price"], shown["expires"]) == ("24.95", "2090-03-20T15:30:00")
    ann.send(f"cancel {name}")
    assert orders_by_name(ann, symbol, "&status=all")[name]["pegged_price"] is None

    order("ANN", "buy", 30, "25.15", "min_qty=10", name=f"{symbol}M")
    shown = orders_by_name(ann, symbol)[f"{symbol}M"]
    assert [shown[key] for key in ("min_qty", "filled", "peg", "offset")] == [10, 10, None, None]


def test_ctl_takes_the_terms(floor, operator, symbol, quoted):
    line = f"order {symbol}C by=ANN symbol={symbol} side=sell qty=5 peg=market offset=+0.20"
    finished = floor.ctl(f"{line} post_only=true tif=gtd expires=2090-03-20")
    assert finished.returncode == 0, finished.stderr
    assert orders_by_name(operator, symbol)[f"{symbol}C"]["pegged_price"] == "25.20"
    finished = floor.ctl(f"{line} expires=soon")
    assert (finished.returncode, "such as 15:30:00" in finished.stderr) == (2, True)


def test_the_document_describes_the_terms(operator):
    schemas = json.loads(operator.fetch("/openapi.json").text)["components"]["schemas"]
    keys = schemas["command.order"]["properties"]
    assert (keys["post_only"]["type"], keys["min_qty"]["type"]) == ("boolean", "integer")
    assert keys["peg"]["enum"] == ["primary", "market", "midpoint"]
    assert "gtd" in keys["tif"]["enum"]
    for each in (keys, schemas["command.replace"]["properties"]):
        assert each["offset"]["type"] == ["string", "number"]
        assert "-0.01" in each["offset"]["description"]
        assert "2026-03-20" in each["expires"]["description"]
    assert schemas["command.symbol"]["properties"]["tick"]["default"] == "0.01"


def test_the_view_of_a_symbol_and_who_sees_the_position(operator, member, symbol, order):
    member("SPEC").send(f"quote symbol={symbol} bid=300@24.95")
    member("ANN").send(f"quote symbol={symbol} ask=120@24.95")
    view = operator.get(f"symbols/{symbol}")
    wanted = {"tick": "0.05", "round_lot": 1, "has_floor": False, "specialist": None}
    assert view.items() >= (wanted | {"market_maker": "SPEC", "position": 120}).items()
    assert view["state"]["words"] == "Trading is continuous"
    positions = [member(name).get(f"symbols/{symbol}")["position"] for name in ("SPEC", "ANN")]
    assert positions == [120, None]


@pytest.mark.parametrize(
    ("rules", "types", "tifs", "terms"),
    [
        ("price_time", "iso", "gtd", "display post_only min_qty expires peg offset"),
        ("aemi", "iso its hit_take ppi percentage", "cash_close", "display"),
    ],
)
def test_the_view_lists_what_the_rule_set_takes(operator, symbol, rules, types, tifs, terms):
    operator.send(f"symbol {symbol} rules={rules}")
    view = operator.get(f"symbols/{symbol}")
    assert view["order_types"] == ["regular", *types.split()]
    assert view["tifs"] == ["day", "gtc", "ioc", "fok", "open", "close", tifs]
    assert view["order_terms"] == ["stop", *terms.split()]


def test_the_market_maker_has_no_privilege(member, symbol):
    maker = member("SPEC")
    assert "only the operator" in maker.get(f"symbols/{symbol}/desk", 403)["error"]
    for line in ("halt", "resume", "pair_off", "unusual", "delay", "indication low=24 high=26"):
        assert "price_time" in maker.send(f"{line} symbol={symbol}", 403)["error"]
    for line in ("pair_off_start", "gap side=buy qty=100 price=26", "convert A qty=100", "work"):
        assert "price_time" in maker.send(f"{line} symbol={symbol}", 422)["error"]


def test_a_desk_offers_only_what_the_rule_set_takes(operator, symbol):
    desk = f"symbols/{symbol}/desk"
    assert operator.get(desk)["takes"] == ["halt", "unusual"]
    operator.send(f"halt symbol={symbol}")
    assert operator.get(desk)["takes"] == ["halt", "indication", "pair_off", "resume", "unusual"]
    operator.send(f"symbol {symbol} rules=autoex2004")
    assert "emergency" not in operator.get(desk)["takes"]


@pytest.mark.parametrize("name", ["SPEC", "BROKER"])
def test_hidden_size_is_shown_to_no_other_member(operator, member, symbol, order, quoted, name):
    other = member(name)
    with other.connect() as stream:
        one = {"symbol": symbol}
        views = dict.fromkeys(("symbol", "book", "desk", "orders", "trades", "events"), one)
        seen = [watch(stream, views)]
        order("ANN", "buy", 7351, "25.05", "display=100", name=f"{symbol}I")
        order("ANN", "buy", 6173, more="peg=midpoint", name=f"{symbol}H")
        assert operator.get(f"symbols/{symbol}/book")["bids"][0]["reserve"] == 7251
        assert orders_by_name(operator, symbol)[f"{symbol}H"]["pegged_price"] == "25.10"
        seen.append(other.send(f"show_book symbol={symbol}"))
        book = other.get(f"symbols/{symbol}/book")
        assert book["bids"][0] == {"price": "25.05", "size": 100, "reserve": None}
        seen.append(other.send(f"order {symbol}X symbol={symbol} side=sell qty=1 price=25.15"))
        seen.append(other.send(f"order {symbol}Y symbol={symbol} side=buy qty=1 price=25.10"))
        seen.append(other.send(f"order {symbol}Z symbol={symbol} side=sell qty=3 price=25.10"))
        [trade] = other.get(f"trades?symbol={symbol}")["trades"]
        assert trade["price"] == "25.125"
        operator.send(f"halt symbol={symbol}")
        paths = [f"symbols/{symbol}{tail}" for tail in ("", "/book", "/desk?price=25.05")]
        paths += [f"symbols?match={symbol}", f"trades/{trade['trade_id']}", "orders?member=ANN"]
        paths += [f"orders?symbol={symbol}&status=all"]
        seen += [json.loads(other.fetch(f"/api/{path}").text) for path in paths]
        seen += read_until(stream, lambda sample: '"halted"' in json.dumps(sample.get("events")))
    values = set(leaves_of(seen))
    assert values.isdisjoint({7351, 7251, 6173, 6170, "ANN", "pegged", "filed"})
    assert not any(size in each for size in HIDDEN_SIZES for each in values if type(each) is str)


def leaves_of(value):
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from leaves_of(each)
    else:
        yield value
