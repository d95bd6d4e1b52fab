"""The pytest plugin that gives the `aemi` fixture.

pytest loads this module in every project's test run, so it imports neither `exchange` nor
`gateways` until the fixture is used: the project may have its own modules of those names.
"""

from collections.abc import Generator, Iterator
from os import PathLike
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from aemi.testing.private_exchange import PrivateExchange

LOG_LINES_SHOWN = 200
_EXCHANGE = pytest.StashKey["PrivateExchange"]()


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "aemi(config): the `aemi` fixture's configuration, as TOML text or a Path"
    )


@pytest.fixture
def aemi_config() -> str | PathLike[str]:
    """The configuration of `aemi`, as TOML text or a Path. Override it, or use the marker."""
    return ""


@pytest.fixture
def aemi(
    request: pytest.FixtureRequest,
    aemi_config: str | PathLike[str],
    tmp_path_factory: pytest.TempPathFactory,
) -> Iterator["PrivateExchange"]:
    """A private AEMI exchange on free loopback ports, with a clock that the test moves."""
    from aemi import PrivateExchange
    from aemi.shadowing import import_ours

    settings = import_ours("gateways.settings")

    marker = request.node.get_closest_marker("aemi")
    given = [aemi_config] if marker is None else [*marker.args, *marker.kwargs.values()]
    if len(given) != 1:
        pytest.fail("@pytest.mark.aemi takes one argument: TOML text, or a Path", pytrace=False)
    exchange = request.node.stash[_EXCHANGE] = PrivateExchange(
        given[0], tmp_path_factory.mktemp("aemi")
    )
    try:
        exchange.start()
    except settings.SettingsError as error:
        exchange.close()
        raise pytest.fail.Exception(f"aemi: {error}", pytrace=False) from None
    yield exchange
    exchange.close()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """Add the end of the exchange's log to a failed test's report."""
    report = (yield).get_result()
    if report.failed and (exchange := item.stash.get(_EXCHANGE, None)) and (log := exchange.log):
        report.sections.append(("AEMI's log", "\n".join(log.splitlines()[-LOG_LINES_SHOWN:])))
