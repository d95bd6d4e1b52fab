"""At the extremes of every limit, the rules hold and every outlet says the same, to the share.

AEMI_SEEDS chooses other seeds, as for the simulation.
"""

import json
import traceback
from collections import Counter
from fractions import Fraction
from itertools import count
from random import Random

import pytest

from exchange.audit.auditor import Audit
from exchange.model import events
from exchange.snapshots.loading import load
from exchange.snapshots.saving import save
from extreme_flow import ExtremeFlow, ExtremeFlowOf2004
from fix_member import FIX42, FIX44, FIXT11
from gateways.control.visibility import describe_event
from gateways.fix.acceptor import Acceptor
from gateways.fix.admission import Admission
from gateways.fix.gateway import FixGateway
from gateways.marketdata.tape_check import check_tape
from gateways.sequencer import Outlet
from gateways.settings import Settings
from gateways.wire.journal_records import ENCODER
from invariants import Invariants
from memory_exchange import MemoryExchange
from memory_feed import MemoryFeed
from seeds import seeds
from stored import decoded, encoded, through_bytes

LENGTH = 250
# The largest whole number that every reader of JSON holds exactly.
JSON_MAX = 2**53
EVERYTHING = "263=1 264=0 267=3 269=0 269=1 269=2 146=1 55=XYZ"


class EveryOutlet(MemoryFeed, MemoryExchange):
    """Both feeds, and one FIX session that copies every report and takes all market data."""

    def __init__(self, calendar, version):
        super().__init__(calendar)
        self._calls, self._order = [], count()
        settings = Settings.model_validate({"members": [{"name": "COPY", "drop_copy": ["*"]}]})
        gateway = FixGateway(self.sequencer, settings)
        self.sequencer.outlets.append(gateway)
        self.acceptor = Acceptor(gateway, Admission(settings, gateway, self), False, self)
        self.copy = self.member("COPY", version)


class KeepsInvariants(Outlet):
    def __init__(self, sequencer):
        self.entries, self.invariants = [], Invariants(sequencer.engine)
        sequencer.on_entry = self.entries.append

    def on_events(self, caused):
        try:
            _, command, _ = self.entries.pop()
            self.invariants.check(command, caused)
        except AssertionError:
            # The sequencer would contain an ordinary exception.
            pytest.fail(traceback.format_exc())

    def seal(self, marks):
        return None


def play_session(seed):
    random = Random(seed)
    exchange = EveryOutlet(
        random.choice(["always_open", "exchange"]), [FIX42, FIX44, FIXT11][seed % 3]
    )
    flow_type = random.choice([ExtremeFlow] * 3 + [ExtremeFlowOf2004])
    if flow_type is ExtremeFlow:
        exchange.sequencer.outlets.append(KeepsInvariants(exchange.sequencer))
    kind, specialist = (
        random.choice(["listed", "utp", "etf"]),
        random.choice(["auto", "none", "SP"]),
    )
    flow = flow_type(exchange.engine, seed, kind, specialist)
    lines = list(flow.settings())
    exchange.play(*lines)
    for update_type in (0, 1):
        exchange.copy.send(f"35=V 262={update_type} 265={update_type} {EVERYTHING}")
    try:
        for _ in range(LENGTH):
            lines.append(flow.line())
            exchange.play(lines[-1])
    except BaseException as error:
        error.add_note("\n".join(lines))
        raise
    return exchange


def caused_in(exchange):
    return [
        event for record in exchange.records for *_, caused in record.entries for event in caused
    ]


def check_reports(reports, caused):
    """Each order's fills add up to its CumQty and AvgPx, and all together to those recorded."""
    shares, values, restated, fills = Counter(), Counter(), Counter(), {}
    for report in [report for report in reports if report[35] == "8"]:
        order = report[37]
        if 32 in report:
            is_bust = report[150] == "H" or report.get(20) == "1"
            old_qty, old_price = fills.pop(report.get(19), (0, 0))
            qty, price = 0 if is_bust else int(report[32]), Fraction(report[31])
            fills[report[17]] = qty, price
            shares[order] += qty - old_qty
            values[order] += qty * price - old_qty * old_price
            # A split changes CumQty, and so does a later revision of a fill from before it.
            if order in restated and 19 in report:
                restated[order] += int(report[14]) - shares[order]
                shares[order] = int(report[14])
        if report[150] == "D" and int(report[14]) != shares[order]:
            assert int(report[14]) == shares[order] * 9999
            restated[order] += int(report[14]) - shares[order]
            shares[order] = int(report[14])
        assert int(report[14]) == shares[order]
        average = values[order] / shares[order] if shares[order] else 0
        assert abs(Fraction(report[6]) - average) <= Fraction(1, 2 * 10**8)
    filled = sum(event.qty for event in caused if type(event) is events.Filled)
    revised = sum(event.qty - event.old_qty for event in caused if type(event) is events.Revised)
    assert shares.total() == filled + revised + restated.total()


def largest_number(value):
    """In what the API sends. Times are in nanoseconds, and are not counts."""
    if isinstance(value, dict):
        value = [each for key, each in value.items() if not key.endswith("_ns")]
    if isinstance(value, list):
        return max(map(largest_number, value), default=0)
    return abs(value) if isinstance(value, int) else 0


@pytest.mark.parametrize("seed", seeds("1-24"))
def test_an_extreme_session(seed, log):
    exchange = play_session(seed)
    caused = caused_in(exchange)
    assert not [event for event in caused if type(event) is events.Faulted]
    check_reports(exchange.copy.receive_all(), caused)
    assert (
        largest_number(
            json.loads(json.dumps([describe_event(exchange.engine, event) for event in caused]))
        )
        < JSON_MAX
    )

    audit = Audit()
    for record in exchange.records:
        assert decoded(encoded(record)) == record
        assert check_tape(record) == []
        assert [found for *_, heard in record.entries for found in audit.check(heard)] == []
    saved = save(exchange.engine)
    assert ENCODER.encode(save(load(through_bytes(saved)))) == ENCODER.encode(saved)


def test_the_sessions_reach_the_extremes(log):
    wanted = {
        "a print worth more than 64 bits": lambda event: (
            type(event) is events.Printed and event.qty * event.price > 2**64
        ),
        "a quote of more than 32 bits": lambda event: (
            type(event) is events.Published and max(event.bid_size, event.ask_size) > 2**32
        ),
        "the lowest price": lambda event: type(event) is events.Printed and event.price == 1,
        "a week later": lambda event: (
            type(event) is events.DayStarted and event.date > "2026-03-18"
        ),
    }
    for seed in range(1, 25):
        caused = caused_in(play_session(seed))
        wanted = {name: test for name, test in wanted.items() if not any(map(test, caused))}
        if not wanted:
            break
    assert not wanted
