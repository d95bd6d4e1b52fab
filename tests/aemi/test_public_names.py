"""`import aemi` gives every public name, and each released way to import one still works."""

import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import aemi

RELEASED = {
    "exchange": "Cancel Events NewOrder Replace ScenarioError Venue events play",
    "gateways": "CommandRefused FeedSubscriber FixClient PrivateExchange",
}


def python(code):
    return subprocess.check_output([sys.executable, "-P", "-c", code], text=True).strip()


@pytest.mark.parametrize("package", RELEASED)
def test_a_released_name_is_the_same_object_in_aemi(package):
    old = import_module(package)
    assert old.__all__ == RELEASED[package].split()
    for name in old.__all__:
        assert name in aemi.__all__
        assert getattr(old, name) is getattr(aemi, name)


@pytest.mark.parametrize("package", ["aemi", *RELEASED])
def test_any_package_can_be_imported_first(package):
    code = f"import {package} as p; from {package} import *; print(set(p.__all__) - set(dir()))"
    assert python(code) == "set()"


def test_importing_aemi_loads_nothing_else_of_ours():
    code = "import aemi, sys; print([m for m in sys.modules if m.startswith(('exch', 'gatew'))])"
    assert python(code) == "[]"


def test_completion_lists_the_public_names_alone():
    assert [name for name in dir(aemi) if not name.startswith("__")] == sorted(aemi.__all__)


@pytest.mark.parametrize("package", ["aemi", *RELEASED])
def test_an_unknown_name_is_an_attribute_error(package):
    with pytest.raises(AttributeError, match=f"'{package}' has no attribute 'Nothing'"):
        _ = import_module(package).Nothing


def test_events_pickled_by_a_release_load():
    """The sample is of a buy order that takes 100 shares at 25.01. Never make it again."""
    loaded = pickle.loads((Path(__file__).parent / "released/events.pickle").read_bytes())
    assert type(loaded) is aemi.Events
    fills = loaded.of(aemi.events.Filled)
    assert sorted((fill.order.name, fill.qty, fill.price) for fill in fills) == [
        ("B", 100, 250_100),
        ("S", 100, 250_100),
    ]


def test_the_package_runs_as_the_command():
    shown = subprocess.check_output([sys.executable, "-P", "-m", "aemi", "--version"], text=True)
    assert shown.startswith("aemi 0.")
