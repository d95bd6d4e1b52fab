"""What must be seen once a sample has been traded on, whether it is a folder or a stream.

After the orders that `samples` describes, BUYER takes 300 with B2: the rest of S1, and 100 of S2.
"""

import csv
import json

from itch_reader import ItchReader
from journals import run
from mold_receiver import HEADER, messages_in

B2 = {"by": "BUYER", "symbol": "XYZ", "side": "buy", "qty": 300, "price": "25.02"}
# Each is ClOrdID, ExecType, CumQty and LeavesQty.
FIRMS_REPORTS = [("S1", "0", "0", "300"), ("S1", "F", "100", "200"), ("S1", "F", "300", "0")]


def resent_reports(firm):
    """Logs on, and asks for every message up to that Logon."""
    logon_number = int(firm.log_on()[34])
    firm.send("35=2 7=1 16=0")
    reports, number = [], 1
    while number <= logon_number:
        message = firm.expect(f"43=Y 34={number}")
        if message[35] == "4":
            number = int(message[36])
        else:
            reports.append(tuple(message[tag] for tag in (11, 150, 14, 151)))
            number += 1
    return reports


def assert_depth_has_it_all(blocks):
    reader = ItchReader()
    for message in messages_in(bytes(HEADER.size) + blocks):
        reader.read(message)
    assert (reader.levels("XYZ"), reader.volume["XYZ"]) == (([], [(250_200, 100)]), 400)


def assert_readers_see_it_all(*source):
    """`source` is a folder, or `--config` and a file."""

    def output(verb, *more):
        result = run(verb, *source, *more)
        assert (result.exit_code, result.stderr) == (0, ""), result.output
        return result.stdout_bytes

    def table(kind, *columns):
        rows = csv.DictReader(output("export", kind, "--symbol", "XYZ").decode().splitlines())
        return [" ".join(row[column] for column in columns) for row in rows]

    audit = json.loads(output("audit", "--json"))
    assert (audit["clean"], audit["partial"], audit["torn_tail"]) == (True, False, None)

    story = output("explain", "--order", "S1", "--by", "FIRM").decode()
    for step in ("is accepted: sell 300@25.02", "sells 100@25.02", "sells 200@25.02"):
        assert story.count(step) == 1, story

    assert table("trades", "buy_order", "sell_order", "qty", "price") == [
        "B1 S1 100 25.02",
        "B2 S1 200 25.02",
        "B2 S2 100 25.02",
    ]
    orders = sorted(table("orders", "order", "filled", "leaves"))
    assert orders == ["B1 100 0", "B2 300 0", "S1 300 0", "S2 100 100"]
    assert table("positions", "member", "position") == ["BUYER 400", "FIRM -300", "OTHER -100"]
    accepted = [row for row in table("events", "event", "order") if row.startswith("accepted")]
    assert accepted == [f"accepted {name}" for name in ("S1", "S2", "B1", "B2")]
    assert_depth_has_it_all(output("export", "itch"))
