"""`/healthz` tells the truth."""

import errno

import pytest

from exchange.model.commands import Fault
from gateways.control.health import Health
from gateways.sequencer import Outlet, Sequencer
from journaled_exchange import JournaledExchange
from memory_exchange import SECOND, MemoryExchange

WELL = (200, {"status": "ok"})


def unavailable(cause):
    return 503, {"status": "unavailable", "error": cause}


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        (OSError(errno.ENOSPC, "No space"), "The journal has failed: No space"),
        (
            TimeoutError(0, "No lease"),
            "This process no longer leads: No lease",
        ),
    ],
)
def test_a_failed_journal_or_a_lost_lead_is_named(failure, cause):
    sequencer = MemoryExchange().sequencer
    health = Health(sequencer, str)
    assert health.answer() == WELL
    sequencer.failure = failure
    assert health.answer() == unavailable(cause)


def test_output_that_waits_too_long_for_its_flush_is_named_until_it_leaves():
    exchange = MemoryExchange()
    sequencer = Sequencer(exchange.sequencer.engine, exchange.store, exchange.sequencer.clock, True)
    health = Health(sequencer, str)
    sequencer.begin()
    sequencer.commit(then=lambda: None)
    exchange.now_ns += 5 * SECOND
    assert health.answer() == WELL
    exchange.now_ns += SECOND
    assert health.answer() == unavailable(
        "Output has waited 6 seconds for the disk or for JetStream"
    )
    sequencer.release_through(exchange.store.count)
    assert health.answer() == WELL


def test_a_symbol_that_a_fault_has_halted_is_listed_until_it_resumes(tmp_path):
    exchange = JournaledExchange(tmp_path).start()
    health = Health(exchange.sequencer, str)
    exchange.sequencer.submit(Fault("XYZ", "a test"))
    exchange.sequencer.commit()
    assert health.answer() == (200, {"status": "degraded", "halted_by_fault": ["XYZ"]})
    exchange.command("resume")
    assert health.answer() == WELL
    exchange.kill()


def test_an_outlets_faults_are_counted():
    class Broken(Outlet):
        def seal(self, marks):
            raise ValueError

    sequencer = MemoryExchange().sequencer
    sequencer.outlets.append(Broken())
    sequencer.commit()
    sequencer.commit()
    answer = {"status": "degraded", "outlet_faults": {"broken": 2}}
    assert Health(sequencer, str).answer() == (200, answer)
