"""`aemi export itch`, as itchfeed reads it."""

import pytest
from typer.testing import CliRunner

from aemi.cli.main import app
from exchange.model.command_syntax import parse_line
from itch_reader import PARSER, ItchReader
from journaled_exchange import JournaledExchange

CARRIED, ADDED = ("XYZ", "B", 249_900, 200), ("ABC", "S", 250_100, 500)


@pytest.fixture
def export(tmp_path):
    """The journal runs from 2026-03-11 to 03-13, with a clean stop on the first day."""

    def play(*lines):
        exchange.sequencer.begin()
        for line in lines:
            exchange.sequencer.submit(parse_line(line))
        exchange.sequencer.commit()

    symbols = [{"name": name, "last": "25.00", "specialist": "none"} for name in ("XYZ", "ABC")]
    exchange = JournaledExchange(tmp_path / "data", symbols=symbols).start()
    play("order A by=C1 symbol=XYZ side=buy qty=300 price=24.99 tif=gtc")
    exchange.terminate()
    exchange.start()
    play("order B by=C2 symbol=XYZ side=sell qty=100")
    exchange.now_ns += 2 * 86_400 * 10**9
    play("order C by=C2 symbol=ABC side=sell qty=500 price=25.01")
    exchange.kill()
    words = ["export", str(tmp_path / "data"), "itch", "-o", str(tmp_path / "day.itch")]
    return lambda options: CliRunner().invoke(app, words + options.split())


@pytest.mark.parametrize(
    ("options", "system_events", "orders", "volume"),
    [
        ("--date 2026-03-11", "OSQMEC", [], 100),
        ("--date 2026-03-12", "OSQMEC", [], 0),
        ("", "OSQ", [ADDED, CARRIED], 0),
        ("--symbol abc", "OSQ", [ADDED], 0),
    ],
)
def test_a_day(export, tmp_path, options, system_events, orders, volume):
    assert export(options).exit_code == 0
    reader = ItchReader()
    with (tmp_path / "day.itch").open("rb") as file:
        size = sum(2 + reader.apply(message).message_size for message in PARSER.parse_file(file))
    assert size == (tmp_path / "day.itch").stat().st_size
    assert (reader.system_events, sorted(reader.orders.values())) == (system_events, orders)
    assert reader.volume.total() == volume


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--date 2026-03-10", "it has: 2026-03-13, 2026-03-12"), ("--member C1", "names no member")],
)
def test_a_refusal(export, options, cause):
    result = export(options)
    assert result.exit_code == 2 and cause in result.output
