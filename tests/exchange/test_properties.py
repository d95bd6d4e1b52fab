"""Random sessions over every command keep the invariants, and can be played again."""

import pytest

from exchange.engine import Engine
from exchange.model.events import Printed, Refused
from invariants import Invariants
from random_flow import RandomFlow, play

LENGTH = 300


def checked_session(seed, kind, specialist):
    """Each line with its events. A failure shows the lines that led to it."""
    engine = Engine()
    invariants = Invariants(engine)
    session = []
    try:
        for line in RandomFlow(engine, seed, kind, specialist).lines(LENGTH):
            session.append((line, []))
            for command, events in play(engine, line):
                invariants.check(command, events)
                session[-1][1].extend(events)
    except Exception as error:
        error.add_note("\n".join(line for line, _ in session))
        raise
    return session


def is_refusal(events):
    return [type(event) for event in events] == [Refused]


@pytest.mark.parametrize("specialist", ["auto", "none", "SP"])
@pytest.mark.parametrize("kind", ["listed", "utp", "etf"])
@pytest.mark.parametrize("seed", range(10))
def test_a_random_session(seed, kind, specialist):
    session = checked_session(seed, kind, specialist)
    assert any(type(event) is Printed for _, events in session for event in events)

    # The same events come again without the refused commands, so those changed nothing.
    again = Engine()
    for line, events in session:
        if line.startswith("wait") or not is_refusal(events):
            assert [event for _, caused in play(again, line) for event in caused] == events, line
