"""Seeded markets lose nothing through crashes. AEMI_SEEDS chooses the seeds."""

import shutil

import pytest
from structlog.testing import capture_logs

from exchange.model import events
from exchange.model.frozen_struct import asdict
from gateways.journal import segments
from gateways.wire.journal_records import Mark
from seeds import seeds

from .disk import Disk
from .witness import caused
from .world import PRICE_TIME_SYMBOL, World


def simulate(seed, folder):
    folder.mkdir()
    with capture_logs() as log:
        try:
            return World(seed, folder).run()
        except Exception as error:
            print(*(line for line in log if line["log_level"] != "info"), sep="\n")
            error.add_note(f"Replay it: AEMI_SEEDS={seed} make test ARGS=tests/simulation")
            error.add_note(f"Its journal is in {folder}")
            raise


@pytest.mark.parametrize("seed", seeds("1-8"))
def test_nothing_acknowledged_is_lost(seed, tmp_path):
    world = simulate(seed, tmp_path / "data")
    assert all(member.in_turn for member in world.traders)
    shutil.rmtree(tmp_path / "data")


def test_a_seed_replays(tmp_path):
    first, second = (simulate(3, tmp_path / name) for name in ("first", "second"))
    assert first.witness.digest() == second.witness.digest()


def price_time_features(world):
    """The terms of the price-time orders that came over FIX, their steps, and any fault."""
    sent = {name for member in world.traders for name in member.requests}
    found = set()
    for event in caused(world.witness.history(), events.Event):
        if event.symbol != PRICE_TIME_SYMBOL:
            continue
        if type(event) is events.Accepted and event.order.name in sent:
            terms = {"display": event.display, **asdict(event.terms or events.PriceTimeTerms())}
            found |= {terms["peg"], *(name for name, value in terms.items() if value)}
        elif type(event) is events.Filled and event.order.name in sent:
            found.add(event.step)
        elif type(event) is events.Faulted:
            found.add("price-time fault")
    return found


def test_it_meets_every_kind_of_trouble(tmp_path):
    wanted = {"kill", "power_cut", "disk_failure", "terminate", "write", "whole_file", "folder"}
    wanted |= {events.Filled, events.Estimated, events.IsoReturned, "lost record", "ISO arrived"}
    wanted |= {"idle days", "vast trade", "market data"}
    wanted |= {"unused segment", "linked segment", "segment after a hole"}
    wanted |= {"post_only", "display", "min_qty", "expires_ns", "primary", "market", "midpoint"}
    wanted |= {"hidden", "refreshed", "price-time fault"}
    for seed in range(1, 60):
        world = simulate(seed, tmp_path / str(seed))
        wanted -= price_time_features(world)
        wanted -= {*world.endings, *world.disk.struck_in, *world.pending_segments}
        wanted -= set(map(type, caused(world.witness.history(), events.Event)))
        wanted -= {"lost record"} if world.witness.records_lost else set()
        wanted -= {"ISO arrived"} if world.market.isos else set()
        wanted -= {"idle days"} if world.idle_days else set()
        wanted -= {"market data"} if world.watcher.market_data_count else set()
        prints = caused(world.witness.history(), events.Printed)
        wanted -= {"vast trade" for sale in prints if sale.qty * sale.price > 2**64}
        if not wanted:
            break
    assert not wanted


def test_it_notices_a_hole_between_segments(tmp_path, monkeypatch):
    monkeypatch.setattr(segments, "link_to", lambda size: Mark("journal", ""))
    with pytest.raises(AssertionError):
        for seed in range(1, 60):
            simulate(seed, tmp_path / str(seed))


def test_it_notices_an_exchange_that_does_not_flush(tmp_path, monkeypatch):
    monkeypatch.setattr(Disk, "fdatasync", lambda disk, descriptor: None)
    with pytest.raises(Exception, match=r"promised is lost|damaged|missing") as failure:
        for seed in range(1, 30):
            simulate(seed, tmp_path / str(seed))
    assert f"AEMI_SEEDS={seed} " in failure.value.__notes__[0]
