"""A browser, and one exchange with a still clock for the tests that need only their own symbol."""

import shutil
from itertools import count

import pytest
from playwright.sync_api import expect, sync_playwright

pytest.register_assert_rewrite("api_client")

from api_client import Api  # noqa: E402
from command_line import PATIENCE_SECONDS  # noqa: E402
from running_exchange import RunningExchange  # noqa: E402

ROLES = {"ANN": "off_floor", "BOB": "off_floor", "BROKER": "broker"}
ROLES |= {"SPEC": "specialist", "RIVAL": "specialist"}

_numbers = count(1)


@pytest.fixture(scope="session")
def floor(tmp_path_factory):
    """A member's token is `token-of-NAME`. NYSE answers an ISO only when it is told to."""
    members = [
        {"name": name, "role": role, "token": f"token-of-{name}"} for name, role in ROLES.items()
    ]
    members.append({"name": "COPY", "token": "token-of-COPY", "drop_copy": ["*"]})
    with RunningExchange(
        tmp_path_factory.mktemp("floor"),
        members=members,
        markets=[{"name": "NYSE", "respond": "manual"}],
        control={"hosts": ["aemi.example"]},
        clock={"speed": 0},
        journal={"sync": "interval"},
    ) as exchange:
        yield exchange
    assert "Traceback" not in exchange.output(), exchange.output()


@pytest.fixture
def operator(floor):
    return Api(floor)


@pytest.fixture
def member(floor):
    return lambda name: Api(floor, f"token-of-{name}")


@pytest.fixture
def symbol(operator):
    """Last sold at 25.00, with SPEC as its specialist."""
    name = f"S{next(_numbers)}"
    operator.send(f"symbol {name} specialist=SPEC")
    return name


@pytest.fixture
def order(operator, symbol):
    def order(by, side, qty, price=None, more="", name=None):
        name = name or f"O{next(_numbers)}"
        terms = f"side={side} qty={qty} price={price or 'none'} {more}"
        return operator.send(f"order {name} by={by} symbol={symbol} {terms}")

    return order


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("needs Debian's chromium: apt-get install chromium")
    expect.set_options(timeout=PATIENCE_SECONDS * 1_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """An error in a script, a breach of the page's policy, or an alert fails the test."""
    faults = []
    page = browser.new_page(viewport={"width": 1280, "height": 680})
    page.set_default_timeout(PATIENCE_SECONDS * 1_000)
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda line: "Policy" in line.text and faults.append(line.text))
    yield page
    page.close()
    assert faults == []
