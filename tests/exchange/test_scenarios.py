"""Every scenario in config/ passes, and the shared ones are held there unchanged."""

from pathlib import Path

import pytest

import exchange

FOLDER = Path(__file__).parents[2] / "config" / "scenarios"
SCENARIOS = {str(path.relative_to(FOLDER)): path for path in sorted(FOLDER.rglob("*.scenario"))}


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario(name):
    text = SCENARIOS[name].read_text()
    assert "\nexpect " in text
    assert exchange.play(text).failures == []


def test_copies_of_shared_scenarios_are_exact(shared):
    originals = {name: shared / "scenarios" / name for name in SCENARIOS}
    copied = {name: path.read_text() for name, path in originals.items() if path.exists()}
    assert copied
    assert copied == {name: SCENARIOS[name].read_text() for name in copied}
