"""AEMI_SEEDS chooses the seeds, as one or as a range: AEMI_SEEDS=1-1000."""

import os
import shutil

import pytest
from structlog.testing import capture_logs

from exchange.model import events
from gateways.journal.files import Journal

from .witness import caused
from .world import World

QUICK = "1-6"


def seeds():
    first, _, last = os.environ.get("AEMI_SEEDS", QUICK).partition("-")
    return range(int(first), int(last or first) + 1)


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


@pytest.mark.parametrize("seed", seeds())
def test_nothing_acknowledged_is_lost(seed, tmp_path):
    world = simulate(seed, tmp_path / "data")
    assert all(member.in_turn for member in world.members)
    shutil.rmtree(tmp_path / "data")


def test_a_seed_replays(tmp_path):
    first, second = (simulate(3, tmp_path / name) for name in ("first", "second"))
    assert first.witness.digest() == second.witness.digest()


def test_it_meets_every_kind_of_trouble(tmp_path):
    wanted = {"kill", "power_cut", "disk_failure", "terminate", "write", "whole_file", "folder"}
    wanted |= {events.Filled, events.Estimated, events.IsoReturned, "lost record", "ISO arrived"}
    for seed in range(1, 30):
        world = simulate(seed, tmp_path / str(seed))
        wanted -= {*world.endings, *world.disk.struck_in}
        wanted -= set(map(type, caused(world.witness.history(), events.Event)))
        wanted -= {"lost record"} if world.witness.records_lost else set()
        wanted -= {"ISO arrived"} if world.market.isos else set()
        if not wanted:
            break
    assert not wanted


def test_it_notices_an_exchange_that_does_not_flush(tmp_path, monkeypatch):
    monkeypatch.setattr(Journal, "flush", lambda journal: None)
    with pytest.raises(Exception, match=r"promised is lost|damaged|missing") as failure:
        for seed in range(1, 30):
            simulate(seed, tmp_path / str(seed))
    assert f"AEMI_SEEDS={seed} " in failure.value.__notes__[0]
