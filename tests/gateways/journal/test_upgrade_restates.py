"""The first start after an upgrade records where this release's revision of the rules begins."""

from audited import as_revision_0
from exchange.engine import Engine
from exchange.model import events
from exchange.model.command_syntax import event_to_dict
from exchange.model.terms import RULES_REVISION
from gateways.journal.history import History
from gateways.wire.journal_records import Record
from journaled_exchange import JournaledExchange
from journals import write_journal


def revisions(exchange):
    return [listed.revision for listed in exchange.recorded(events.Listed)]


def test_a_start_restates_once_and_finds_no_difference(tmp_path):
    exchange = JournaledExchange(tmp_path / "new").start()
    exchange.command("order B by=C1 side=buy qty=100 price=24.00")
    exchange.kill()
    records = History(exchange.folder).records()
    write_journal(tmp_path / "old", [Record(as_revision_0(r.entries), r.marks) for r in records])

    upgraded = JournaledExchange(tmp_path / "old")
    earlier = revisions(upgraded)
    upgraded.start()
    assert set(earlier) == {0} and upgraded.diverged_symbols == {}
    assert revisions(upgraded) == [*earlier, RULES_REVISION]
    upgraded.restart().kill()
    assert revisions(upgraded) == [*earlier, RULES_REVISION]


def test_defaults_that_an_older_journal_spells_out_are_left_to_the_rule_set(tmp_path):
    names = ["SAME", "CHANGED"]
    spelled_out = [{"name": name, "round_lot": 100, "tolerances": True} for name in names]
    exchange = JournaledExchange(tmp_path, symbols=spelled_out).start()
    exchange.command("symbol CHANGED round_lot=10")
    exchange.keys["symbols"] = [{"name": name} for name in names]
    posts = exchange.restart().engine.posts
    exchange.kill()
    assert [posts[name].settings.round_lot for name in names] == [None, 10]


def test_a_bust_ends_when_a_diverged_replay_has_used_a_trade_id_twice():
    engine = Engine()
    engine.submit("symbol XYZ specialist=none")
    engine.submit("order B by=C1 side=buy qty=200 price=25.00")
    for name in ("S1", "S2"):
        # The record has no trade here, so recovery sets the count of trades back.
        orders, _, *others = engine.ledger.counts()
        engine.ledger.set_counts((orders, 0, *others))
        engine.submit(f"order {name} by=C2 side=sell qty=100 price=25.00")
    assert events.Reticked in map(type, engine.submit("bust 1"))


def test_a_listing_gives_its_tolerances_in_dollars(tmp_path):
    exchange = JournaledExchange(tmp_path).start()
    exchange.kill()
    listing = event_to_dict(exchange.recorded(events.Listed)[-1])
    assert listing["spread_tolerance"] == ["0.00:0.05", "5.00:0.15", "15.0001:0.25"]
    assert listing["momentum_tolerance"] == "0.15"
