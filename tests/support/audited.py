"""Sessions as the audit hears them: each command with its events, as a journal would hold them.

`python tests/support/audited.py FIRST LAST` audits the random sessions of those seeds.
"""

import sys
from datetime import date, time
from itertools import product
from random import Random

from exchange.audit.auditor import Audit
from exchange.engine import Engine
from exchange.model.commands import Command, Fault, Restate
from exchange.model.events import Listed
from exchange.model.frozen_struct import asdict
from exchange.model.times import SECOND, new_york_ns
from exchange.scenarios.script import parse_script
from exchange.snapshots.from_events import RecordedSymbol
from flow_of_2004 import FlowOf2004
from price_time_flow import PriceTimeFlow
from random_flow import SYMBOL, RandomFlow, play

KINDS = ["listed", "utp", "etf"]
SPECIALISTS = ["auto", "none", "SP"]
STYLES = ["always_open", "day", "autoex2004", "price_time", "price_time_days"]


def restated(engine):
    return engine.now_ns, Restate(), engine.apply(Restate(), engine.now_ns)


def scenario_entries(text):
    script = parse_script(text, None)
    engine = Engine(calendar="exchange", start_ns=script.start_ns)
    yield restated(engine)
    for line in script.declarations + script.lines:
        if isinstance(line.action, Command):
            yield engine.now_ns, line.action, engine.apply(line.action, engine.now_ns)
        until_ns = line.action if isinstance(line.action, int) else engine.now_ns
        while (command := engine.take_due(until_ns)) is not None:
            yield engine.now_ns, command, engine.apply(command, engine.now_ns)
        engine.advance(until_ns)


def random_entries(seed, style, kind, specialist, tick=None):
    """Now and then the terms are restated, as at the start of a segment, or a fault halts it."""
    calendar = "always_open" if style in ("always_open", "price_time") else "exchange"
    engine = Engine(calendar=calendar, start_ns=new_york_ns(date(2026, 3, 11), time(9, 20)))
    if style == "autoex2004":
        lines = FlowOf2004(engine, seed, kind, specialist).day()
    elif style.startswith("price_time"):
        flow = PriceTimeFlow(engine, seed, kind, specialist, tick=tick)
        lines = flow.lines(300) if style == "price_time" else flow.days(length=50)
    else:
        close = "16:15" if kind == "etf" and seed % 2 else None
        flow = RandomFlow(engine, seed, kind, specialist, close=close, tick=tick)
        lines = flow.lines(300) if style == "always_open" else _day(flow)
    entries = [restated(engine)]
    random = Random(f"{seed} {style} {kind} {specialist}")
    for line in lines:
        entries += [(engine.now_ns, command, caused) for command, caused in play(engine, line)]
        if random.random() < 0.01:
            entries.append(restated(engine))
        if random.random() < 0.002 and engine.posts:
            fault(engine, entries)
    return entries


def fault(engine, entries):
    """As the sequencer mends one."""
    command, recorded = Fault(SYMBOL, "planted"), RecordedSymbol(SYMBOL, None)
    engine.contains_faults = True
    entries.append((engine.now_ns, command, engine.apply(command, engine.now_ns)))
    engine.contains_faults = False
    for _, command, caused in entries:
        recorded.apply(command, caused)
    command = recorded.restore_command(engine.ledger.counts())
    entries.append((engine.now_ns, command, engine.apply(command, engine.now_ns)))


def _day(flow):
    yield from flow.lines(40)
    for seconds, length in [(0, 150), (22_000, 40), (23_390, 40), (24_290, 20), (86_000, 20)]:
        wait_ns = (
            new_york_ns(date(2026, 3, 11), time(9, 30)) + seconds * SECOND - flow.engine.now_ns
        )
        yield from (f"wait {max(1, wait_ns // SECOND)}", "pair_off")
        yield from (flow.line() for _ in range(length))


def as_revision_0(entries, symbol=None):
    """With each `Listed`, or one symbol's, as a release from before revision 1 wrote it."""

    def shortened(event):
        if type(event) is not Listed or symbol not in (None, event.symbol):
            return event
        return Listed(*list(asdict(event).values())[: Listed.__struct_fields__.index("revision")])

    return [
        (time_ns, command, list(map(shortened, caused))) for time_ns, command, caused in entries
    ]


def violations(entries, **options):
    audit = Audit(**options)
    return [found for _, _, caused in entries for found in audit.check(caused)]


def violations_from_any_start(entries):
    """Of the whole, and of what retention could leave of it."""
    starts = [place for place, (_, command, _) in enumerate(entries) if type(command) is Restate]
    return [found for at in starts for found in violations(entries[at:], is_partial=at > 0)]


if __name__ == "__main__":
    status = 0
    for case in product(range(int(sys.argv[1]), int(sys.argv[2]) + 1), STYLES, KINDS, SPECIALISTS):
        for found in violations_from_any_start(random_entries(*case))[:1]:
            print(case, found.kind, found.ids, found.sentence(), flush=True)
            status = 1
    sys.exit(status)
