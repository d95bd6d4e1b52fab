"""Tokens, Host and Origin, the bounds, and the routes that serve monitoring and the page."""

import json
import re
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.exceptions import ConnectionClosedError, InvalidStatus

from api_client import Api, read_until
from command_line import PATIENCE_SECONDS, wait_until
from exchange.model.command_syntax import VERBS, keys_of
from gateways.control.drill_commands import DRILLS
from gateways.control.http_server import CONNECTIONS_MAX
from gateways.control.stream import WATCHERS_MAX
from running_exchange import TOKEN


@pytest.fixture
def document(floor):
    return json.loads(Api(floor, None).fetch("/openapi.json").text)


def refusal_of_stream(api, **options):
    with pytest.raises(InvalidStatus) as refused:
        api.connect(**options).close()
    return refused.value.response.status_code


@pytest.mark.parametrize("token", [None, "", "wrong", TOKEN[:-1], "wröng"])
def test_every_route_but_the_health_check_needs_a_token(floor, document, token):
    api = Api(floor, token)
    for path, methods in document["paths"].items():
        response = api.fetch(path.format(symbol="XYZ", id=1), "{}" if "post" in methods else None)
        assert response.status == (200 if path == "/healthz" else 401), path
    assert refusal_of_stream(api) == 401


def test_a_browser_sends_its_token_to_the_stream_as_a_subprotocol(floor):
    api = Api(floor, None)
    with api.connect(subprotocols=["aemi", f"bearer.{TOKEN.encode().hex()}"]) as stream:
        assert stream.subprotocol == "aemi"
    for wrong in ("bearer.00", "bearer.not-hex"):
        assert refusal_of_stream(api, subprotocols=["aemi", wrong]) == 401


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "AEMI.example"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": "["}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Origin": "https://aemi.example"}, 200),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin(operator, headers, status):
    assert [operator.fetch(path, **headers).status for path in ("/", "/api/me")] == [status] * 2


def test_the_stream_checks_the_origin_too(operator):
    assert refusal_of_stream(operator, origin="https://other.example") == 403


def test_the_page_needs_no_token_and_may_load_nothing_from_elsewhere(floor):
    api = Api(floor, None)
    page = api.fetch("/")
    assert "default-src 'none'; script-src 'self';" in page.headers["Content-Security-Policy"]
    for path in re.findall(r'(?:src|href)="([^#"]+)"', page.text):
        assert api.fetch(f"/{path}").status == 200, path
    for path in ("/docs", "/redoc", "/console/api.py", "/console/..%2Fapi.py"):
        assert api.fetch(path).status == 404, path


def test_bodies_and_lists_are_bounded(operator):
    assert operator.fetch("/api/commands", " " * 65_537).status == 413
    for path in ("symbols?limit=1001", "trades?limit=0", "members?offset=-1", "orders?colour=red"):
        assert path.partition("?")[2].partition("=")[0] in operator.get(path, 400)["error"]
    with operator.connect() as stream, pytest.raises(ConnectionClosedError):
        stream.send(" " * 10_000)
        read_until(stream, lambda sample: False)


def test_streams_are_bounded(operator, cleanup):
    wait_until(lambda: "aemi_streams 0.0" in operator.fetch("/metrics").text, "streams to close")
    for _ in range(WATCHERS_MAX):
        cleanup.enter_context(operator.connect(max_queue=None))
    assert refusal_of_stream(operator) == 503


def test_silent_connections_give_way(operator, cleanup):
    first, *_ = [
        cleanup.enter_context(socket.create_connection(operator.address, PATIENCE_SECONDS))
        for _ in range(CONNECTIONS_MAX + 1)
    ]
    assert first.recv(1) == b""
    assert operator.get("me")["role"] == "operator"


def test_the_document_describes_every_command_and_its_keys(document):
    schemas = document["components"]["schemas"]
    for verb, kind in (VERBS | DRILLS).items():
        assert schemas[f"command.{verb}"]["properties"].keys() >= {"command", *keys_of(kind)}
    order = schemas["command.order"]
    assert order["required"] == ["command", "name", "side", "qty"]
    assert "short_exempt" in order["properties"]["side"]["enum"]
    assert schemas["command.symbol"]["properties"]["last"]["default"] == "25.00"
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(document))) <= set(schemas)


def test_metrics_count_trades_for_the_operator_alone(operator, member, order):
    def scrape():
        families = text_string_to_metric_families(operator.fetch("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for each in families for s in each.samples}

    before = scrape()
    order("ANN", "buy", 100, "25.00")
    order("BOB", "sell", 100, "25.00")
    after = scrape()
    assert after["aemi_trades_total",] == before["aemi_trades_total",] + 1
    assert after["aemi_feed_messages_total", "tape"] > before["aemi_feed_messages_total", "tape"]
    assert after["aemi_symbols", "auto_ex"] >= 1
    assert member("ANN").fetch("/metrics").status == 403
