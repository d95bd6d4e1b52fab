"""A project that has its own `exchange` or `gateways` keeps it, and can still use AEMI."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from command_line import AEMI, PATIENCE_SECONDS

MINE = "MINE = 1\n"
# Their submodules have the names of some of ours.
OWN_EXCHANGE = {"exchange/__init__.py": MINE, "exchange/model.py": MINE}
OWN_GATEWAYS = {"gateways/__init__.py": MINE, "gateways/wire.py": MINE}
PROJECTS = {
    "exchange.py": ({"exchange.py": MINE}, "exchange"),
    "gateways/": (OWN_GATEWAYS, "gateways.wire"),
    "both": (OWN_EXCHANGE | OWN_GATEWAYS, "exchange.model gateways.wire"),
}
TRADES = """
import pickle
import subprocess
import sys
from importlib import import_module

import pytest

def check_mine():
    for name in {own!r}.split():
        assert import_module(name).MINE and import_module(name.split(".")[0]).MINE

if {imports_first}:
    check_mine()

@pytest.mark.asyncio
async def test_a_trade(aemi):
    from aemi import CommandRefused

    async with aemi.client("ME") as client, aemi.subscriber() as feed:
        await client.order("B", "AEMI", "buy", 100)
        assert [(await client.receive()).get(150) for _ in range(2)] == [b"0", b"F"]
        assert await anext(message async for message in feed if message.get("size") == 100)
    with pytest.raises(CommandRefused):
        aemi.command("halt symbol=NONE")
    aemi.restart()
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).port)"
    port = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(aemi.fix))
    assert int(port) == aemi.fix.port
    check_mine()

@pytest.mark.aemi("[fix]\\nguest = true")
def test_a_mistake(aemi):
    pass
"""


def run(folder, files, *command, **environment):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return subprocess.run(
        command,
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=2 * PATIENCE_SECONDS,
    ).stdout


@pytest.mark.parametrize(
    ("project", "imports_first"), [("exchange.py", True), ("gateways/", False), ("both", True)]
)
def test_the_fixture_and_its_clients_work(project, imports_first, tmp_path):
    files, own = PROJECTS[project]
    files = files | {"test_it.py": TRADES.format(own=own, imports_first=imports_first)}
    # PYTHONPATH reaches the exchange's own process too.
    output = run(tmp_path, files, sys.executable, "-m", "pytest", PYTHONPATH=str(tmp_path))
    assert "1 passed, 1 error" in output, output
    assert "unknown key 'guest'; did you mean 'guests'?" in output


@pytest.mark.parametrize(
    "command", [[sys.executable, "-m", "pytest"], [Path(sys.executable).with_name("pytest")]]
)
def test_tests_that_do_not_use_aemi_import_their_own_packages(command, tmp_path):
    test = "import exchange, gateways\ndef test_it(): assert exchange.MINE and gateways.MINE\n"
    files = OWN_EXCHANGE | OWN_GATEWAYS | {"test_it.py": test}
    assert "1 passed" in run(tmp_path, files, *command)


@pytest.mark.parametrize("package", ["exchange", "gateways"])
def test_a_folder_with_no_init_file_stays_importable(package, tmp_path):
    code = f"from {package}.broker import MINE; print(MINE)"
    assert run(tmp_path, {f"{package}/broker.py": MINE}, sys.executable, "-c", code) == "1\n"


def test_the_projects_package_may_itself_import_a_client(tmp_path):
    files = {"gateways/__init__.py": MINE, "gateways/wire.py": "from aemi import FixClient\n"}
    code = "import gateways.wire; print(gateways.MINE, gateways.wire.FixClient.__name__)"
    assert run(tmp_path, files, sys.executable, "-c", code) == "1 FixClient\n"


def test_a_name_that_needs_the_hidden_package_says_so(tmp_path):
    output = run(tmp_path, {"exchange.py": MINE}, sys.executable, "-c", "from aemi import Venue")
    assert output.splitlines()[-1] == (
        "ImportError: aemi.Venue needs AEMI's `exchange` package, but "
        f"{tmp_path / 'exchange.py'} hides it: give your module another name"
    )


def test_the_rules_need_no_gateways(tmp_path):
    code = "import aemi, gateways; print(aemi.Venue().submit('symbol Q')[0].symbol, gateways.MINE)"
    assert run(tmp_path, OWN_GATEWAYS, sys.executable, "-c", code) == "Q 1\n"


def test_the_command_ignores_the_projects_modules(tmp_path):
    files = OWN_EXCHANGE | OWN_GATEWAYS
    run(tmp_path, files, AEMI, "init", PYTHONPATH=str(tmp_path))
    assert "[fix]" in (tmp_path / "aemi.toml").read_text()


def test_no_thread_ever_sees_our_package_in_place_of_the_projects(tmp_path):
    code = """
import sys, aemi, gateways
from concurrent.futures import ThreadPoolExecutor

sys.setswitchinterval(1e-5)
sys.addaudithook(lambda event, _: event == "import" and seen.add(sys.modules["gateways"]))
with ThreadPoolExecutor() as pool:
    names = ["FixClient", "PrivateExchange", "FeedSubscriber"]
    print([each.__name__ for each in pool.map(lambda name: getattr(aemi, name), names)] == names)
print(seen == {gateways})
"""
    output = run(tmp_path, OWN_EXCHANGE | OWN_GATEWAYS, sys.executable, "-c", f"seen = set(){code}")
    assert output == "True\nTrue\n"


def test_help_describes_the_names_that_work(tmp_path):
    output = run(tmp_path, OWN_EXCHANGE, sys.executable, "-c", "import aemi; help(aemi)")
    assert "class FixClient" in output


def test_a_module_in_a_folder_with_no_init_file_does_not_replace_a_public_name(tmp_path):
    code = "import exchange.events, aemi; print(exchange.events.MINE, aemi.events.Filled.__name__)"
    assert run(tmp_path, {"exchange/events.py": MINE}, sys.executable, "-c", code) == "1 Filled\n"


@pytest.mark.parametrize("line", ["from exchange import Venue", "from gateways import FixClient"])
def test_a_projects_own_aemi_module_is_named_as_the_cause(line, tmp_path):
    output = run(tmp_path, {"aemi.py": MINE}, sys.executable, "-c", line)
    assert output.endswith("'aemi' is not a package\n")
